"""A written file, or the full model, is the problem as stated."""

from contextlib import nullcontext

import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest
from mdp_cases import bridge_lp
from open_edits import plain_optimum
from replacement_cases import shared_spares

import cbmopt as cbm


def solved(path):
    """The objective and the variables by name, as HiGHS alone finds them from the file."""
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue(), values


def test_the_full_model_of_an_mdp_that_is_too_large_to_write_out_unasked(monkeypatch):
    monkeypatch.setattr("cbmopt.mdp._tabular.model._CHEAP_LP", 0)
    lp = bridge_lp(7)
    with pytest.raises(cbm.InputError, match="full_model"):
        plain_optimum(lp.model)
    with pytest.warns(cbm.CbmoptWarning, match="starts from cold"):
        model = lp.full_model()
    assert plain_optimum(model) == pytest.approx(7 / 8 * 10.2 + 1 / 8 * 300)


def test_each_file_has_the_stock_that_its_constraints_call_for(tmp_path):
    lp, path = shared_spares(max_position=None).to_lp(), tmp_path / "pumps.lp"
    lp.write(path)
    assert solved(path)[0] == pytest.approx(1.570041, rel=1e-5)
    lp.model.target = pyo.Constraint(expr=lp.measure("availability") >= 0.999)
    lp.write(path)
    assert solved(path)[0] == pytest.approx(1.857724, rel=1e-5)


def test_the_model_stays_whole_when_a_solve_changes_the_stock():
    lp = shared_spares(max_position=None).to_lp()
    lp.model.target = pyo.Constraint(expr=lp.measure("availability") >= 0.999)
    lp.solve(method="column-generation")
    assert plain_optimum(lp.model) == pytest.approx(1.857724, rel=1e-5)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_names_stay_names_and_a_maximum_stays_one(tmp_path, ending):
    lp = cbm.MDP({"s": {a: (a, {"s": 1}) for a in range(7)}}).to_lp()
    names = ["a.b", "a b", "a_b", "泵", "阀", "x\nend\n<= 0 \\", "long" * 99]
    for action, name in enumerate(names):
        share = lp.measure(name, lambda _, a, action=action: a == action)
        lp.model.add_component(f"{name}!", pyo.Constraint(expr=share >= 0.1))
    for name in ("end", "free", "e1", "infinity", "2x"):
        lp.model.add_component(name, pyo.Var(domain=pyo.Integers, bounds=(-1, 1.5)))
        lp.model.objective.expr += lp.model.component(name) + 1
    lp.model.objective.sense = pyo.maximize
    negated = ending == "mps"
    with pytest.warns(cbm.CbmoptWarning, match="negative") if negated else nullcontext():
        lp.write(path := tmp_path / f"odd.{ending}")
    objective, values = solved(path)
    assert objective == pytest.approx((-1) ** negated * (0.1 * 21 + 0.3 * 6 + 5 * 2))
    assert not lp.model.objective.is_minimizing()
    assert values["measure(cost)"] == pytest.approx(3.9)


def test_the_command_and_its_table_of_pairs(cli, models, tmp_path):
    path, table = tmp_path / "spares.MPS", tmp_path / "pairs.csv"
    done = cli("export", models / "spares.toml", path, "--pairs", table)
    assert (done.status, done.err) == (0, "")
    objective, values = solved(path.rename(tmp_path / "spares.mps"))
    assert objective == pytest.approx(1.570041, rel=1e-5)
    ordering = pd.read_csv(table).query("order > 0")["occupancy"]
    orders = sum(values[f"full_occupancy({row})"] for row in ordering)
    assert orders == pytest.approx(shared_spares().solve().measures["orders"], rel=1e-5)


def test_the_command_writes_the_inspection_milp(cli, models, tmp_path):
    file = models / "inspection_nominal.toml"
    assert cli("export", file, tmp_path / "plan.lp").out == f"Wrote {tmp_path / 'plan.lp'}\n"
    assert solved(tmp_path / "plan.lp")[0] == pytest.approx(cbm.load(file).solve().cost)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["spares.toml", "out.txt"], "end its name in .lp or .mps"),
        (["spares.toml", "nowhere/out.lp"], "cannot write"),
        (["fleet.toml", "out.lp"], "kind fleet has no linear program"),
        (["inspection_nominal.toml", "out.lp", "--pairs", "p.csv"], "--pairs does not apply"),
    ],
)
def test_the_command_refuses(cli, models, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    done = cli("export", models / arguments[0], *arguments[1:])
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert message in done.err


def test_a_model_past_the_memory_limit_is_refused(tmp_path):
    with pytest.raises(cbm.TooLargeError, match="the full LP"):
        shared_spares(12, 5).to_lp().write(tmp_path / "huge.lp")
