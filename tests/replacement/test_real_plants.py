"""Pools, repairs, job times and crews, against values from an unreduced brute force."""

import pytest
from replacement_cases import pumps_and_valve, shared_spares


def costs(problem, expected):
    best = problem.solve()
    assert best.accuracy == "exact"
    assert (best.cost, best.lower_bound) == pytest.approx((expected, expected), rel=3e-7, abs=6e-7)


def test_a_pool_for_each_part(engine):
    costs(pumps_and_valve(), 2.520581)


def test_a_pool_with_a_name_is_the_same_pool():
    costs(shared_spares(name="pump"), 1.570041)


def test_a_random_lead_time(engine):
    costs(shared_spares(lead_time={2: 0.5, 3: 0.25, 5: 0.25}), 1.658408)


def test_emergency_supply(engine):
    costs(shared_spares(emergency_cost=8), 1.490431)


def with_repair(**repair):
    problem = shared_spares()
    pump = problem.components[0].replace(repairs=[{"name": "overhaul", **repair}])
    return problem.replace(components=[pump])


def test_a_sure_repair(engine):
    costs(with_repair(cost=2, improves_by=1), 0.884259)


@pytest.mark.parametrize("every_level", [False, True])
def test_a_repair_left_to_chance(engine, every_level):
    rows = [[0.6, 0.4, 0, 0, 0], [0.3, 0.5, 0.2, 0, 0], [0.1, 0.4, 0.3, 0.2, 0]]
    if every_level:
        rows = [[1, 0, 0, 0, 0], *rows, [0, 0, 0, 0, 0]]
    costs(with_repair(cost=2.5, matrix=rows), 1.413014)
