"""Evaluating, simulating, writing and reading policies."""

import json
import pickle
import subprocess
import sys

import pandas as pd
import pytest
from inspection_oracle import Oracle, random_problem

from cbmopt import InputError
from cbmopt.tables import write_table


@pytest.mark.parametrize("seed", range(8))
def test_simulation_agrees_with_evaluation(seed):
    problem = random_problem(seed, periods=8)
    if seed == 6:
        problem = problem.replace(continuation="marginal")
    best = problem.solve(measures=False)
    for policy, cost in (best.policy, best.cost), (best.adaptive_policy, best.adaptive_cost):
        exact, sampled = problem.evaluate(policy), problem.simulate(policy, seed=seed)
        assert exact.cost == pytest.approx(cost)
        assert sampled.cost == pytest.approx(cost, abs=4 * sampled.standard_error + 1e-9)
        assert sampled.availability == pytest.approx(exact.availability, abs=0.01)


def test_simulation_repeats_with_its_seed(example):
    costs = [example.simulate("100100", runs=100, seed=seed).cost for seed in (1, 1, 2)]
    assert costs[0] == costs[1] != costs[2]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_written_policies_read_back(example, tmp_path, suffix):
    mixed = example.replace(max_lost_sales=100).evaluate("101010")
    best = example.solve(measures=False)
    for policy in mixed.policy, best.adaptive_policy, example.evaluate("100000").policy:
        write_table(policy.to_frame(), tmp_path / f"policy.{suffix}")
        again = example.read_policy(tmp_path / f"policy.{suffix}")
        pd.testing.assert_frame_equal(again.to_frame(), policy.to_frame())
        assert again.plan == policy.plan


def test_a_short_table_applies_to_every_demand(example):
    table = pd.DataFrame(
        {"period": [0] + [3] * 5, "state": [0, *range(5)], "overhaul_period": None}
    )
    result = example.evaluate(table)
    assert result.plan == (1, 0, 0, 1, 0, 0)
    assert result.cost == pytest.approx(
        Oracle(example.replace(no_overhaul=range(6))).cost(result.plan)
    )


def test_rules_can_be_keyed_by_demand_alone(example):
    best = example.solve(measures=False)
    table = best.policy.to_frame().drop(columns="node").round(1).drop_duplicates()
    assert example.evaluate(table).cost == pytest.approx(best.cost)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("state", 5, "from 0 to 4"),
        ("state", 1, "total probability of 2"),
        ("overhaul_period", 3, "from 0 to 2"),
        ("overhaul_period", -1, "is not a period"),
        ("next_inspection", 4, "has no rows"),
        ("next_inspection", 0, "from 1 to 6"),
        ("node", 7, "does not occur in period 0"),
        ("demand", 301, "is not this node's"),
        ("probability", 0.5, "total probability of 0.5"),
        ("probabilty", 1, "Did you mean 'probability'"),
    ],
)
def test_bad_tables(example, column, value, message):
    table = example.evaluate("100100").policy.to_frame()
    table.loc[0, column] = value
    with pytest.raises(InputError, match=message):
        example.read_policy(table)


def test_a_missing_rule_is_named(example):
    table = example.evaluate("100100").policy.to_frame().iloc[:-1]
    for action in example.evaluate, example.simulate:
        with pytest.raises(InputError, match=r"period 3 in state 4 at node 28 \(demand 475.2\)"):
            action(table)


@pytest.mark.parametrize("plan", ["1001", "000100", "10010x", [0, 3], [1, 2, 0, 0, 0, 0], None, 5])
def test_bad_calendars(example, plan):
    with pytest.raises(InputError, match=r"calendar|policy table"):
        example.evaluate(plan)


def test_a_policy_for_another_horizon_is_refused(example):
    policy = example.replace(demand=[300] * 4).solve().policy
    with pytest.raises(InputError, match="for 4 periods"):
        example.replace(demand=[300] * 6).evaluate(policy)


def test_broken_limits_are_marked(example):
    policy = example.evaluate("100100").policy
    limits = {
        "max_gap": 2,
        "no_inspection": [3],
        "must_inspect": [1],
        "min_inspections": 3,
        "max_inspections": 1,
        "no_overhaul": [2],
        "max_lost_sales": 100,
        "min_availability": 0.98,
        "min_period_availability": 0.96,
    }
    for name, value in limits.items():
        result = example.replace(**{name: value}).evaluate(policy)
        assert result.broken_limits == (name,)
        assert name in result.notes[0]


def test_compare(example):
    problem = example.replace(initial_state=3)
    oracle, table = Oracle(problem), problem.compare().table
    intervals = [tuple(int(k % step == 0) for k in range(6)) for step in range(1, 7)]
    assert table.index.name == "policy"
    assert table["cost"].to_dict() == pytest.approx(
        {
            "optimal": 3094.34,
            "mean-value": 3094.34,
            "fixed interval": min(map(oracle.cost, intervals)),
            "every period": oracle.cost(intervals[0]),
            "never": oracle.cost(intervals[-1]),
            "adaptive": 3028.43,
        },
        abs=0.005,
    )
    limited = problem.replace(max_gap=1).compare().table
    assert limited.loc["fixed interval", "setting"] == "111111"
    assert limited.loc["never", "broken_limits"] == "max_gap"


def test_results_show_and_travel(example):
    best = example.solve()
    for item in best, best.adaptive_policy, example.simulate(best.policy), example.compare():
        assert "<table" in item._repr_html_()
        assert repr(pickle.loads(pickle.dumps(item))) == repr(item)
        json.dumps(item.to_dict(), allow_nan=False)


def test_the_command(cli, models, example, tmp_path):
    run = cli("solve", models / "inspection.toml", "--json", "--policy", tmp_path / "policy.csv")
    answer = run.json()
    assert (run.status, answer["plan"], answer["vss"]) == (0, [1, 0, 0, 1, 0, 0], 0)
    assert answer["evpi"] == pytest.approx(2061.45 - 1979.73, abs=0.01)
    policy = example.read_policy(tmp_path / "policy.csv")
    assert example.evaluate(policy).cost == pytest.approx(answer["cost"])
    assert "fixed interval" in cli("compare", models / "inspection_kiln.toml").out


def test_the_usual_route_loads_nothing_heavy(models):
    code = (
        "import sys, cbmopt; cbmopt.load(sys.argv[1]).solve();"
        "print({'pyomo', 'numba', 'highspy', 'scipy.stats', 'matplotlib'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, models / "inspection.toml"], capture_output=True
    )
    assert run.stdout.strip() == b"set()"
