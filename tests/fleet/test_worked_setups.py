"""Figures from an earlier, separate implementation that was itself checked by simulation."""

import math

import pytest
from fleet_cases import TRIGGERS, VARIANTS, pair, worked

# Setup, variant, floor on s, trigger, s, S, fill rate, inventory and maintenance cost, optimum.
ROWS = [
    ("A", "CM", None, None, 2, 17, 0.99085, 1.6125, 179.175, 180.788),
    ("A", "PM", None, 643, 5, 30, 0.99504, 2.6998, 47.3977, 50.0974),
    ("A", "PM+ADI", None, 646, -1, 24, 0.99331, 2.4677, 47.4022, 49.8699),
    ("A", "CBM", None, 0.803, 2, 22, 0.99019, 1.7397, 55.8080, 57.5476),
    ("A", "CBM+ADI", None, 0.803, 1, 20, 0.99038, 1.7001, 55.8080, 57.5081),
    ("B", "CM", None, None, 1, 6, 0.99874, 0.6105, 8.95877, 9.56931),
    ("B", "PM+ADI", None, 7983, -1, 7, 0.99001, 0.6809, 3.74420, 4.42490),
    ("B", "CBM", None, 0.954, 1, 6, 0.99865, 0.6176, 4.71191, 5.32951),
    ("B", "CBM+ADI", None, 0.954, -1, 4, 0.99637, 0.4315, 4.71191, 5.14335),
    ("B", "CBM+ADI", 0, 0.954, 0, 5, 1.00000, 0.5315, 4.71191, 5.24334),
    ("C", "CM", None, None, 31, 78, 0.99085, 5.2001, 886.186, 891.386),
    ("C", "PM", None, 960, 70, 150, 0.99011, 7.9100, 728.063, 735.967),
    ("C", "PM+ADI", None, 955, 17, 91, 0.99061, 7.6025, 728.043, 735.646),
    ("C", "CBM+ADI", None, 0.733, 29, 82, 0.99015, 5.6882, 362.369, 368.057),
    ("D", "PM", None, 13100, 0, 2, 0.99530, 0.2603, 0.739094, 0.999376),
    ("D", "PM+ADI", None, 13210, 0, 2, 0.99978, 0.2616, 0.739613, 1.00119),
    ("D", "CBM", None, 0.892, 0, 2, 0.99934, 0.2097, 0.271476, 0.481202),
    ("D", "CBM+ADI", None, 0.838, -1, 1, 0.99002, 0.1151, 0.275864, 0.390880),
    ("E", "PM", None, math.inf, 2, 18, 0.99035, 1.6098, 22.1546, 23.7644),
    ("E", "CBM", None, 0.746, 2, 24, 0.99003, 1.7797, 16.3895, 18.1692),
    ("E", "CBM+ADI", None, 0.749, 0, 16, 0.99629, 1.6312, 16.3914, 18.0225),
    ("F", "PM", None, 450, 11, 26, 0.95833, 6.9620, 52.4375, 59.3995),
    ("F", "PM+ADI", None, 411, -1, 15, 0.96544, 7.3064, 51.7822, 59.0886),
    ("F", "CBM+ADI", None, 0.646, 4, 14, 0.95157, 4.9111, 44.1199, 49.0310),
]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(map(str, row[:3])))
def test_worked_setup(row):
    name, variant, floor, trigger, low, high, fill, inventory, maintenance, optimum = row
    problem = worked(name, **VARIANTS[variant], min_reorder_point=floor)
    setting = {TRIGGERS[problem.strategy]: trigger} if trigger else {}

    given = problem.evaluate(pair(low, high, **setting))
    assert given.fill_rate == pytest.approx(fill, abs=5e-5)
    assert given.inventory_cost == pytest.approx(inventory, abs=2e-4)
    assert given.maintenance_cost == pytest.approx(maintenance, rel=1e-4)

    best = problem.solve()
    assert best.cost == pytest.approx(optimum, rel=1e-5)
    assert best.fill_rate >= problem.min_fill_rate

    fixed = best if trigger == math.inf else problem.replace(**setting).solve()
    assert (fixed.policy.reorder_point, fixed.policy.order_up_to) == (low, high)


def test_fill_rate_jumps_where_the_lead_time_is_two_intervals():
    below = worked("F").evaluate(pair(11, 26, interval=449.9))
    assert below.fill_rate == pytest.approx(0.89460, abs=5e-5)
    assert "misses the target" in below.notes[0]
    assert worked("F", strategy="periodic").solve().policy.interval == 450


def test_planning_time_beyond_the_lead_time():
    policy = pair(-1, 17, threshold=0.5, advance_information=True)
    result = worked("A", planning_time=400).evaluate(policy)
    assert result.fill_rate == pytest.approx(0.99418, abs=5e-5)
    assert result.inventory_cost == pytest.approx(1.7091, abs=2e-4)


def test_condition_based_cycle():
    result = worked("A").evaluate(pair(2, 22, threshold=0.803))
    cycle = 10 * 2000 / result.demand
    assert result.planned_jobs / result.demand == pytest.approx(0.97214, abs=5e-6)
    assert cycle == pytest.approx(1553.28, abs=5e-3)
    assert cycle - 0.803 * 2000 * math.gamma(4 / 3) == pytest.approx(119.159, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "interval", "failures"), [("E", 4000, 1.94550), ("A", 2000, 0.67233)]
)
def test_renewal_function(name, interval, failures):
    result = worked(name).evaluate(pair(0, 1, interval=interval))
    assert result.failures / result.planned_jobs == pytest.approx(failures, abs=5e-6)
