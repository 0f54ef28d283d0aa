"""The forms of input, and what is said about bad ones."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import cbmopt
from cbmopt import CbmoptWarning, InputError, TooLargeError
from cbmopt.inspection import DemandLattice, DemandScenarios

LATTICE = {"start": 300, "up": 1.1, "down": 0.9, "periods": 4}
CHAIN = {"levels": [1, 2], "matrix": [[1, 0], [0, 1]], "initial_level": 0, "periods": 3}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": {"scenarios": [[1], [2]], "probabilities": [0.5, 0.4]}}, "probabilities.*0.9"),
        ({"demand": {"scenarios": [[1], [2]], "probabilities": [1]}}, "1 probabilities for 2"),
        ({"demand": {"scenarios": [[1, 2], [2]]}}, r"scenarios\[1\] has length 1"),
        ({"demand": [[1, 2], [2]]}, "same number of periods"),
        ({"demand": [[1, [2]], [2]]}, r"^demand.scenarios\[0\]\[1\]: "),
        ({"demand": {"scenario": [[1]]}}, "Did you mean 'scenarios'"),
        ({"demand": {"kind": "latice"}}, "Did you mean 'lattice'"),
        ({"demand": []}, "demand.*at least 1"),
        ({"demand": 300}, "^demand: should be a list"),
        ({"demand": np.array(300)}, "^demand: should be a list"),
        ({"demand": [300, -1]}, r"^demand\[1\]: .*-1"),
        ({"demand": [300, np.nan]}, "finite"),
        ({"demand": "absent.csv"}, "no such file"),
        ({"demand": {"file": "a.csv", "shet": "b"}}, "Did you mean 'sheet'"),
        ({"demand": LATTICE | {"up": 0.8}}, "swap them"),
        ({"demand": LATTICE | {"up": 1e200}}, "demand reaches"),
        ({"demand": CHAIN | {"matrix": [[1, 0], [0.5, 0.4]]}}, "row 1 sums to 0.9"),
        ({"demand": CHAIN | {"matrix": [[1], [1]]}}, "2 by 2"),
        ({"demand": CHAIN | {"initial_level": 2}}, "from 0 to 1"),
        ({"demand": CHAIN | {"initial_level": None}}, "either initial_level"),
        ({"demand": CHAIN | {"profile": [1]}}, "either periods or profile"),
        ({"wear": {"kind": "markov", "generator": [[1, -1], [0, 0]]}}, "off the diagonal"),
        ({"maintenance_time": [0, 1, 2, 3, 30]}, "add up to 31, longer than period_length"),
        ({"maintenance_cost": [1, 2]}, "maintenance_cost has length 2.*5 states"),
        ({"maintenance_cost": -1}, "^maintenance_cost: should .*-1"),
        ({"production_rate": [1, 2]}, "production_rate has length 2"),
        ({"lost_sale_cost": 1e300}, "lost_sale_cost reaches"),
        ({"initial_state": 5}, "from 0 to 4"),
        ({"discount": 1.1}, "discount"),
        ({"no_overhaul": [6]}, "from 0 to 5"),
        ({"no_inspection": [0]}, "always has one"),
        ({"no_inspection": [2], "must_inspect": [2]}, "keep one"),
        ({"min_inspections": 3, "max_inspections": 2}, "above max_inspections"),
    ],
)
def test_bad_fields(example, changes, message):
    with pytest.raises(InputError, match=message):
        example.replace(**changes)


@pytest.mark.parametrize(
    "options", [{"method": "lp"}, {"samples": 1}, {"seed": -1}, {"max_labels": 0}, {"gap": -1}]
)
def test_bad_options(example, options):
    with pytest.raises(InputError, match=next(iter(options))):
        example.solve(**options)


def test_sizes_past_the_limits(example):
    for demand in [1] * 521, LATTICE | {"periods": 10**9}:
        with pytest.raises(TooLargeError, match="limit of 520"):
            example.replace(demand=demand)
    with pytest.raises(TooLargeError, match="max_gap"):
        example.replace(demand=LATTICE | {"periods": 520}).solve()


def test_limits_far_beyond_the_horizon_do_nothing(example):
    loose = example.replace(max_gap=10**30, max_inspections=10**30)
    assert loose.solve().cost == example.solve().cost


def test_a_generator_runs_for_one_period_and_other_laws_are_per_period(example):
    rates = np.array([[-0.02, 0.02], [0, 0]])
    poisson = cbmopt.PoissonWear(rate=0.6, failure_level=1)
    small = {"production_rate": [20, 0], "maintenance_cost": 400, "maintenance_time": 2}
    laws = cbmopt.MarkovWear(matrix=linalg.expm(30 * rates)), cbmopt.MarkovWear(generator=rates)
    costs = [example.replace(wear=law, **small).solve().cost for law in (*laws, poisson)]
    assert costs == pytest.approx([costs[0]] * 3)


def test_impossible_scenarios_are_left_out(example):
    listed = DemandScenarios(scenarios=[[9, 9, 9], [300, 330, 363]], probabilities=[0, 1])
    sure = DemandLattice(start=300, up=1.1, down=0.9, up_probability=1, periods=3)
    known = example.replace(demand=pd.Series([300, 330, 363])).solve()
    for demand in listed, sure:
        result = example.replace(demand=demand).solve(method="milp")
        assert (result.cost, result.evpi) == pytest.approx((known.cost, 0))


def test_problems_are_values(example):
    problem = example.replace(demand=LATTICE)
    assert {pickle.loads(pickle.dumps(problem))} == {problem}
    assert type(problem)(**problem.model_dump()) == problem


@pytest.mark.parametrize(
    ("text", "probabilities"),
    [
        ("scenario,probability,Jan,Feb,Mar\nlow,0.25,1,2,3\nhigh,0.75,4,5,6", (0.25, 0.75)),
        ("scenario,1,2,3\n1,1,2,3\n2,4,5,6", None),
        ("Month;low;high\n2;2;5\n1;1;4\n3;3;6", None),
        ("scenario,demand\na,1\nb,4\na,2\nb,5\na,3\nb,6", None),
        ("scenario,period,demand\na,10,3\na,9,2\na,8,1\nb,8,4\nb,9,5\nb,10,6", None),
        (
            "Scenario,Date,Demand (t),Weight\na,2025-03-01,3,25%\na,2025-01-01,1,25%\n"
            "a,2025-02-01,2,25%\nb,2025-01-01,4,75%\nb,2025-02-01,5,75%\nb,2025-03-01,6,75%",
            (0.25, 0.75),
        ),
    ],
)
def test_demand_tables(example, tmp_path, text, probabilities):
    (tmp_path / "demand.csv").write_text(text)
    expected = DemandScenarios(scenarios=[[1, 2, 3], [4, 5, 6]], probabilities=probabilities)
    assert example.replace(demand=tmp_path / "demand.csv").demand == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,period,demand\na,1,5\na,2,5\nb,1,5", "'b' has 1 rows"),
        ("scenario,period,demand\na,1,5\na,2,5\nb,2,5\nb,3,5", "different periods"),
        ("period,demand\n1,5\n1,6", "line 3.*occurs twice"),
        ("period,demand\n1,5\n2,-6", "line 3.*negative"),
        ("scenario,period,demand,probability\na,1,5,1\na,2,5,0.5", "line 3.*differs"),
        ("scenario,Jan,Feb\na,1,2\nb,3,", "line 3.*'Feb'"),
        ("scenario,probability,Jan\na,0.5,2\nb,0.2,3", "sums to 0.7"),
        ("scenario,probability\na,1", "give the columns"),
        ("300,240,192\n300,360,432\n300,360,288", "column"),
    ],
)
def test_bad_demand_tables(example, tmp_path, text, message):
    (tmp_path / "demand.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        example.replace(demand={"file": tmp_path / "demand.csv"})


def test_a_missing_period_is_pointed_out(example):
    with pytest.warns(CbmoptWarning, match="jumps after '2'"):
        example.replace(demand=pd.DataFrame({"period": [1, 2, 4], "demand": [5, 6, 7]}))
