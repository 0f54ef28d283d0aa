"""Whatever is put on the model is honoured, or refused by name."""

import copy
import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from mdp_cases import bridge_table, spend
from open_edits import REFUSED
from pyomo import gdp
from replacement_cases import shared_spares

import cbmopt as cbm

CAPPED, CAP_PRICE = 1.782231, -15.2062
TARGETED, TARGET_PRICE = 1.862680, 542.147
METHODS = ["lp", "column-generation"]


@pytest.fixture
def lp():
    return shared_spares().to_lp()


def cap(lp):
    return pyo.Constraint(expr=lp.measure("replacements") <= 0.17)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["trial", "full", "measure", "objective"])
def test_a_constraint_may_have_any_name(lp, name, method):
    setattr(lp.model, name, cap(lp))
    best = lp.solve(method=method)
    assert best.cost == pytest.approx(CAPPED)
    assert best.shadow_prices == {name: pytest.approx(CAP_PRICE, rel=1e-5)}


def test_a_block_may_have_any_name_before_the_mdp_is_written_out(monkeypatch):
    monkeypatch.setattr("cbmopt.mdp._tabular.model._CHEAP_LP", 0)
    lp = cbm.MDP(bridge_table()).to_lp()
    lp.model.add_component("full", pyo.Block())
    lp.model.full.ban = pyo.Constraint(expr=lp.measure("spend", spend) <= 0)
    assert lp.solve(method="lp").cost == pytest.approx(300)


@pytest.mark.parametrize("cloned_first", [True, False])
def test_a_clone_takes_the_place_of_the_model(lp, cloned_first):
    original = lp.model
    if cloned_first:
        lp.model = original.clone()
    lp.model.crew = cap(lp)
    lp.model = lp.model.clone()
    assert lp.solve().cost == pytest.approx(CAPPED)
    assert lp.measure("replacements").value == pytest.approx(0.17)
    for row in lp.pairs.query("order > 0").index:
        lp.occupancy[row].fix(0)
    assert lp.solve().cost == pytest.approx(200)
    lp.model = original
    assert lp.solve().cost == pytest.approx(1.570041 if cloned_first else CAPPED)


def test_a_clone_from_before_the_stock_was_raised():
    lp = shared_spares(max_position=None).to_lp()
    plain, barred = lp.model.clone(), lp.model.clone()
    barred.full.occupancy[0].fix(0)
    lp.model.target = pyo.Constraint(expr=lp.measure("availability") >= 0.999)
    assert lp.solve().max_position == 3
    with pytest.raises(cbm.InputError, match="made for other states"):
        lp.model = barred
    lp.model = plain
    assert lp.solve().cost == pytest.approx(1.570041)


@pytest.mark.parametrize("other", [pyo.ConcreteModel, lambda: shared_spares(1).to_lp().model, int])
def test_another_model_is_refused(lp, other):
    with pytest.raises(cbm.InputError, match="only its own clone"):
        lp.model = other()


def test_copies_are_whole_and_apart(lp):
    lp.model.crew = pyo.Constraint(expr=lp.measure("jobs", lambda s, a: len(a.replace)) <= 0.17)
    lp.solve()
    twin = copy.deepcopy(pickle.loads(pickle.dumps(lp)))
    assert twin.solve().cost == pytest.approx(CAPPED)
    twin.model.crew.deactivate()
    assert (twin.solve().cost, lp.solve().cost) == pytest.approx((1.570041, CAPPED))


@pytest.mark.parametrize("edit", REFUSED)
def test_what_cannot_be_honoured_is_named(edit, tmp_path):
    lp = cbm.MDP(bridge_table()).to_lp()
    REFUSED[edit](lp.model, lp.measure("spend", spend))
    for use in (lp.solve, lambda: lp.write(tmp_path / "model.lp")):
        with pytest.raises(cbm.InputError, match="odd"):
            use()


def test_a_disjunction_works_once_it_is_transformed(lp):
    either = [[lp.measure("replacements") <= 0.17], [lp.measure("availability") >= 0.999]]
    lp.model.either = gdp.Disjunction(expr=either)
    with pytest.raises(cbm.InputError, match=r"either is a Disjunction.*gdp\.bigm"):
        lp.solve()
    pyo.TransformationFactory("gdp.bigm").apply_to(lp.model, bigM=2)
    assert lp.solve().cost == pytest.approx(CAPPED)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.full.deactivate(), "full is part of the problem's own"),
        (lambda m: m.del_component("full"), "is part of the problem's own"),
        (lambda m: m.full.balance[3].deactivate(), r"balance\[3\].*deactivated"),
        (lambda m: m.full.whole.set_value(m.full.post[0] == 1), "whole.*changed"),
        (lambda m: setattr(m.full.occupancy[3], "domain", pyo.Binary), "deterministic=True"),
        (lambda m: setattr(m.full.occupancy[3], "domain", pyo.Reals), "only in NonNegativeReals"),
        (lambda m: setattr(m.measure["on_hand"], "domain", pyo.Integers), "on_hand.*continuous"),
        (lambda m: m.full.occupancy[3].fix(), "fixed at None"),
        (lambda m: m.measure["ordres"], "Did you mean 'orders'"),
    ],
)
def test_our_own_parts_must_keep_their_meaning(lp, edit, message):
    def edit_and_solve():
        edit(lp.model)
        lp.solve(method="column-generation")

    with pytest.raises(cbm.InputError, match=message):
        edit_and_solve()


@pytest.mark.parametrize("method", METHODS)
def test_a_measure_taken_from_the_model(lp, method):
    lp.model.few = pyo.Constraint(expr=lp.model.measure["orders"] <= 0.12)
    best = lp.solve(method=method)
    assert best.cost == pytest.approx(1.6839, abs=5e-5)
    ordering = sum(lp.occupancy[row].value for row in lp.pairs.query("order > 0").index)
    assert ordering == pytest.approx(0.12)
    assert lp.model.measure["on_hand"].value == best.measures["on_hand"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fixed", [True, False])
def test_a_price_is_per_unit_rise_of_the_limit(lp, method, fixed):
    model, up = lp.model, lp.measure("availability")
    model.t, model.u = pyo.Var(bounds=(0.999, None)), pyo.Var(bounds=(None, 0.001))
    if fixed:
        model.t.fix(0.999)
        model.u.fix(0.001)
    model.row = pyo.Constraint(expr=up >= 0)
    for row, sign in [(up >= model.t, 1), (up == model.t, 1), (1 - up <= model.u, -1)]:
        model.row.set_value(row)
        best = lp.solve(method=method)
        assert best.cost == pytest.approx(TARGETED)
        assert best.shadow_prices["row"] == pytest.approx(sign * TARGET_PRICE, rel=1e-5)


def test_a_fixed_limit_out_of_reach_is_told_as_written(lp):
    lp.model.t = pyo.Var()
    lp.model.t.fix(0.9999)
    lp.model.target = pyo.Constraint(expr=lp.measure("availability") >= lp.model.t)
    with pytest.raises(cbm.InfeasibleError, match=r"availability of at least 0\.9999,") as error:
        lp.solve()
    assert error.value.best_attainable == pytest.approx(0.999625, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_suffixes_are_filled_as_pyomo_fills_them(lp, method):
    model = lp.model
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    model.t = pyo.Var(bounds=(0.999, 1))
    model.target = pyo.Constraint(expr=lp.measure("availability") >= model.t)
    plain = model.clone()
    pyo.SolverFactory("highs").solve(plain)
    lp.solve(method=method)
    assert model.dual[model.target] == pytest.approx(plain.dual[plain.target], rel=1e-4)
    assert model.rc[model.t] == pytest.approx(TARGET_PRICE, rel=1e-5)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    assert len(model.dual) == (len(rows) if method == "lp" else 1)
    model.t.setlb(0.9999)
    with pytest.raises(cbm.InfeasibleError):
        lp.solve(method=method)
    assert not model.dual


def test_a_deterministic_policy_beside_an_integer_variable(lp, monkeypatch):
    monkeypatch.setattr("cbmopt.mdp._lp.recovery._MILP_SECONDS", 0.05)
    lp.model.crews = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    lp.model.staffed = pyo.Constraint(expr=lp.measure("replacements") <= 0.034 * lp.model.crews)
    best = lp.solve(deterministic=True)
    assert best.policy.randomised.empty
    assert best.measures["replacements"] <= 0.17 + 1e-8
    assert CAPPED < best.cost < 1.01 * CAPPED
    assert not lp.model.crews.fixed


def test_an_unbounded_milp_is_not_called_infeasible(lp):
    lp.model.n = pyo.Var(domain=pyo.Integers)
    lp.model.objective.expr -= lp.model.n
    with pytest.raises(cbm.SolverError, match="unbounded"):
        lp.solve()


def test_a_model_without_its_mdp_can_be_shown_and_copied_but_not_solved(tmp_path):
    lp = shared_spares(6, 4).to_lp()
    lp.model.pprint(io.StringIO())
    lp.model.display(ostream=io.StringIO())
    lp.model = pickle.loads(pickle.dumps(lp.model.clone()))
    assert lp.solve().cost == pytest.approx(3.977775, rel=2e-6)
    for name in ("highs", "appsi_highs"):
        with pytest.raises(cbm.InputError, match=r"lp\.full_model\(\)"):
            pyo.SolverFactory(name).solve(lp.model)
    for ending in ("lp", "mps", "nl", "gms", "bar"):
        with pytest.raises(cbm.InputError, match=r"lp\.write"):
            lp.model.write(str(tmp_path / f"model.{ending}"))


def test_a_prohibitive_cost_does_not_empty_the_model_for_plain_pyomo():
    moves = [[[0.9, 0.1], [0, 1]], [[1, 0], [1, 0]]]
    model = cbm.MDP.from_arrays(np.array(moves), [[0, 1e16], [1e16, 11]]).to_lp().model
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(1)


def test_suffixes_that_cannot_change_the_optimum_do_not_stop_a_solve():
    lp = shared_spares().to_lp()
    plain = lp.solve().cost
    lp.model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    lp.model.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with pytest.warns(cbm.CbmoptWarning, match="slack stays empty"):
        assert lp.solve().cost == pytest.approx(plain)
