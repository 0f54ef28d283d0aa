import pickle

import pandas as pd
import pytest

import cbmopt as cbm
from cbmopt.predictive import _plant
from cbmopt.tables import write_table

WEAR = {"kind": "gamma", "shape": 1, "rate": 1, "failure_level": 50}
PUMP = {"name": "pump", "wear": WEAR, "replacement_cost": 5}
POLICY = {"replace_factor": 0.5, "order_factor": 0.9, "interval": 20}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"components": []}, "components"),
        ({"components": [PUMP, PUMP]}, "are both called 'pump'"),
        ({"components": [{**PUMP, "price": -1}]}, r"components\[0\].price"),
        ({"components": [{**PUMP, "wear": {"kind": "poisson"}}]}, "gamma"),
        ({"structure": "series(pmup)"}, "structure: .*Did you mean 'pump'"),
        ({"interval_range": [30, 20]}, "swap"),
        ({"interval_range": [10, 20], "lead_time": 10}, "interval_range: 10 is not above lead_t"),
        ({"policy": POLICY, "lead_time": 25}, "policy.interval: 20 is not above lead_time"),
        ({"policy": {**POLICY, "replace_factor": 1}}, "above order_factor"),
        ({"policy": {"interval": 5, "order_factor": 1}}, "needs both"),
        ({"policy": {**POLICY, "limits": []}}, "both factors and limits"),
        ({"policy": {"interval": 5, "limits": []}}, "no limits for pump"),
        ({"shipping": {"base": 3}}, "Did you mean 'base_cost'"),
        ({"holding_rate": float("nan")}, "holding_rate"),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises(cbm.InputError, match=message):
        cbm.PredictiveProblem(**{"components": [PUMP], **changes})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.solve(), r"interval_range = \[10, 50\]"),
        (lambda p: p.solve(method="lp"), "unknown method"),
        (lambda p: p.solve(effort=0), "effort"),
        (lambda p: p.evaluate(), "no policy"),
        (lambda p: p.evaluate((1, 2, 3)), "policy"),
        (lambda p: p.simulate(POLICY, seed=-1), "seed"),
        (lambda p: p.simulate(POLICY, cycles=0), "cycles"),
        (lambda p: p.simulate(POLICY, threads=0), "threads"),
        (lambda p: p.replace(setup_cost=1e308).simulate(POLICY), "larger unit"),
        (lambda p: p.cost_surface(replace_factors=0, order_factors=1, intervals=5), "replace_fac"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(cbm.InputError, match=message):
        call(cbm.PredictiveProblem(components=[PUMP]))


def test_size_limits(monkeypatch):
    with pytest.raises(cbm.TooLargeError, match="limit is 500"):
        cbm.PredictiveProblem(components=[{**PUMP, "count": 10**12}])
    monkeypatch.setattr(_plant, "MAX_PATH_NODES", 50)
    with pytest.raises(cbm.TooLargeError, match="decision nodes"):
        cbm.PredictiveProblem(components=[{**PUMP, "count": 20}], structure="k_of_n(10)")


def test_corrective_cost_defaults_to_replacement_cost():
    problem = cbm.PredictiveProblem(components=[PUMP])
    result = problem.evaluate({"replace_factor": 1e-9, "order_factor": 1e-9, "interval": 1e4})
    assert result.breakdown["corrective"] == pytest.approx(5 / 50.5, rel=0.01)


def test_problems_and_results_are_values(example):
    copy = pickle.loads(pickle.dumps(example))
    assert (copy, hash(copy)) == (example, hash(example))
    result = pickle.loads(pickle.dumps(copy.evaluate()))
    assert result.policy.to_frame().equals(example.evaluate().policy.to_frame())


@pytest.mark.parametrize("name", ["policy.csv", "policy.xlsx"])
def test_a_written_policy_reads_back(cli, models, example, tmp_path, name):
    run = cli("solve", models / "predictive_published.toml", "--json", "--policy", tmp_path / name)
    answer = run.json()
    assert answer["policy"] == {"replace_factor": 1.51, "order_factor": 3.63, "interval": 45}
    assert len(answer["breakdown"]) == len(answer["breakdown_errors"]) == 9
    assert example.evaluate(example.read_policy(tmp_path / name)).cost == answer["cost"]
    model = (models / "predictive_published.toml").read_text()
    start = model.index("policy = {")
    model = model.replace(model[start : model.index("\n", start)], f'policy = "{name}"')
    (tmp_path / "model.toml").write_text(model)
    assert cbm.load(tmp_path / "model.toml").solve().cost == answer["cost"]


def test_an_edited_table_is_what_is_evaluated(example, tmp_path):
    table = example.evaluate().policy.to_frame()
    table.loc[2, "order_at"], table["interval"] = 15.0, 44.0
    write_table(table.iloc[::-1], tmp_path / "edited.csv")
    result = example.evaluate(tmp_path / "edited.csv")
    assert result.limits["order_at"].tolist() == table["order_at"].tolist()
    assert result.limits["replace_at"].tolist() == table["replace_at"].tolist()
    assert result.policy.interval == 44
    assert result.cost < 21.2


def test_a_table_of_limits_never_outlives_its_factors(example):
    policy = example.evaluate().policy
    changed = policy.replace(interval=50)
    assert example.read_policy(changed.to_frame()) == changed
    elsewhere = example.replace(structure="series").evaluate(policy)
    assert elsewhere.policy.to_frame()["order_at"].tolist() == elsewhere.limits["order_at"].tolist()
    assert not elsewhere.policy.to_frame().equals(policy.to_frame())


def test_a_group_stands_for_its_members():
    problem = cbm.PredictiveProblem(components=[{**PUMP, "count": 2}])
    table = pd.DataFrame({"component": ["pump"], "order_at": 5, "replace_at": 9, "interval": 20})
    assert problem.evaluate(table).limits["replace_at"].to_dict() == {"pump_1": 9, "pump_2": 9}


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda t: t.assign(interval=[45, 45, 50, 45, 45, 45]), "differs from 45"),
        (lambda t: t.assign(interval=5), "lead_time"),
        (lambda t: t.assign(order_at=30), "row 0: order_at .* above replace_at"),
        (lambda t: t.assign(replace_at=41), "'c1' at 41, above its failure level"),
        (lambda t: t.assign(replace_factor=1.5), "could disagree"),
        (lambda t: t.iloc[1:], "no limits for c1"),
        (lambda t: t.iloc[:0], "no rows"),
        (lambda t: pd.concat([t, t.iloc[:1]]), "'c1' twice"),
        (lambda t: t.replace({"c1": "c11"}), "unknown component 'c11'"),
        (lambda t: t.drop(columns="replace_at"), "replace_at"),
    ],
)
def test_bad_policy_tables(example, edit, message):
    table = example.simulate(cycles=64).policy.to_frame()
    with pytest.raises(cbm.InputError, match=message):
        example.read_policy(edit(table))


def test_a_replacement_component_is_told_what_to_use():
    wear = cbm.GammaWear(shape=1, rate=1, failure_level=10, levels=20)
    with pytest.raises(cbm.InputError, match=r"components\[0\]: is a Component.*PredictiveComp"):
        cbm.PredictiveProblem(components=[cbm.Component(name="a", wear=wear, replacement_cost=1)])
