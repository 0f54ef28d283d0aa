"""Plants and edits on which a tolerance or a shortcut could give a wrong answer quietly."""

import matplotlib
import numpy as np
import pyomo.environ as pyo
import pytest
from replacement_cases import pump, shared_spares
from solver_names import EVERY_SOLVER

import cbmopt as cbm


def with_pump(problem, **changes):
    return problem.replace(components=[problem.components[0].replace(**changes)])


def test_a_target_is_not_met_by_lying_dead_for_billions_of_periods():
    problem = with_pump(shared_spares(4, 3), operating_cost=0)
    best = problem.solve(min_availability=0.5)
    assert (best.policy.randomised["probability"] > 1e-6).all()
    assert best.lower_bound == pytest.approx(0.701, abs=1e-3)
    run = problem.simulate(best.policy, periods=600)
    assert run.cost == pytest.approx(best.cost, rel=0.02)


@pytest.mark.parametrize("solver", EVERY_SOLVER)
def test_a_nearly_singular_lp_does_not_stop_any_solver(solver):
    best = with_pump(shared_spares(), operating_cost=0).solve(min_availability=0.5, solver=solver)
    assert best.cost == pytest.approx(0.306022, abs=1e-6)


def test_a_policy_that_hinges_on_a_rare_toss_says_so():
    best = with_pump(shared_spares(rate=0.05), operating_cost=0).solve(min_availability=0.5)
    assert "only over very long times" in " ".join(best.notes)


def test_a_prohibitive_cost_that_is_never_paid_changes_nothing():
    plain = shared_spares(max_position=None, order_cost=10, holding_cost=0.05)
    barred = with_pump(plain, replacement_cost=[1e12, 5, 5, 5, 5])
    best, expected = barred.solve(), plain.solve()
    assert (best.cost, best.max_position) == (pytest.approx(expected.cost), expected.max_position)
    rough = with_pump(shared_spares(), replacement_cost=[1e12, 5, 5, 5, 5])
    assert rough.solve(method="value-iteration", gap=0.3).accuracy == "bounded"


def test_occupancies_stay_valid_when_a_target_would_raise_the_stock():
    lp = shared_spares(max_position=None).to_lp()
    ordering = sum(lp.occupancy[row] for row in lp.pairs.query("order > 0").index)
    lp.model.target = pyo.Constraint(expr=lp.measure("availability") >= 0.999)
    lp.solve()
    lp.model.few = pyo.Constraint(expr=ordering <= 0.25)
    assert lp.solve().measures["orders"] == pytest.approx(0.25)


def test_misplaced_edits_are_refused():
    lp, other = shared_spares().to_lp(), shared_spares().to_lp()
    lp.model.stray = pyo.Constraint(expr=other.measure("orders") <= 0.1)
    with pytest.raises(cbm.InputError, match="not a variable of this model"):
        lp.solve()
    other.model.full.inner = pyo.Constraint(expr=other.measure("orders") <= 0.1)
    with pytest.raises(cbm.InputError, match="add it to the model"):
        other.solve()


def test_the_users_own_variables_follow_each_candidate_policy():
    lp = shared_spares().to_lp()
    lp.model.t = pyo.Var(bounds=(0.998, None))
    lp.model.tie = pyo.Constraint(expr=lp.model.t == lp.measure("availability"))
    best = lp.solve(deterministic=True, method="column-generation")
    assert best.cost == pytest.approx(1.636095, rel=1e-3)
    assert best.availability >= 0.998 - 1e-8


def test_advice_never_drops_a_restriction():
    problem = shared_spares()
    lp = problem.to_lp()
    lp.measure("replacements").setub(0.15)
    with pytest.raises(cbm.InputError, match="above the solution's max_position"):
        problem.advise([2, 0], on_hand=3, solution=lp.solve())
    lp.occupancy[int(lp.pairs.query("order > 1").index[0])].fix(0)
    with pytest.raises(cbm.InputError, match="occupancies"):
        problem.advise([2, 0], on_hand=1, solution=lp.solve())
    strict = problem.solve(min_availability=0.999)
    assert problem.advise([2, 0], on_hand=3, solution=strict).cost == pytest.approx(strict.cost)


def test_two_components_of_many_levels_cost_twice_one():
    part = cbm.Component(
        name="belt",
        wear=cbm.PoissonWear(rate=9, failure_level=200),
        replacement_cost=5,
        corrective_cost=50,
        operating_cost=np.linspace(0, 2, 201),
    )
    one = cbm.ReplacementProblem(components=[part]).solve()
    two = cbm.ReplacementProblem(components=[part.replace(count=2)]).solve()
    assert two.cost == pytest.approx(2 * one.cost, rel=2e-6)


def test_free_plant():
    free = pump().replace(operating_cost=0, replacement_cost=0)
    best = cbm.ReplacementProblem(components=[free], min_availability=0.9).solve()
    assert (best.cost, best.accuracy) == (0, "exact")
    assert best.availability >= 0.9 - 1e-8


def test_a_prohibitive_action_does_not_hide_what_the_others_cost():
    plain = shared_spares()
    barred = with_pump(plain, replacement_cost=[1e12, 5, 5, 5, 5])
    ours, expected = (
        problem.advise([3, 0], on_hand=1).alternatives.set_index(["replace", "order"])["extra_cost"]
        for problem in (barred, plain)
    )
    open_actions = ours[ours < 1e6].to_dict()
    assert len(open_actions) == 5
    assert open_actions == pytest.approx({key: expected[key] for key in open_actions}, abs=1e-6)


def test_an_unknown_availability_neither_meets_nor_misses_a_target():
    matplotlib.use("Agg")
    comparison = shared_spares().replace(structure="parallel", min_availability=0.9).compare()
    meets = {row["policy"]: row["meets_target"] for row in comparison.to_dict()["table"]}
    assert (meets["optimal"], meets["one at a time"]) == (True, None)
    labels = [text.get_text() for text in cbm.plots.cost_breakdown(comparison).texts]
    assert labels
    assert not any("misses" in label for label in labels)
