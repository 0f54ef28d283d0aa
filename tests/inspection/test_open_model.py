"""The MILP honours or refuses edits as the occupancy LP does."""

import os
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from open_edits import REFUSED, plain_optimum, random_edit

import cbmopt as cbm

SEEDS = range(int(os.environ.get("CBMOPT_RANDOM_EDITS", "16")) // 4)
NAMES = ["inspect", "arc", "starts", "choice", "ending", "sees_state", "cost"]


@pytest.fixture(scope="module")
def problem(example):
    demand = [[300, 500, 600, 500], [300, 200, 100, 300]]
    return example.replace(demand=demand, initial_state=1, min_period_availability=0.5)


@pytest.fixture
def lp(problem):
    return problem.to_lp()


@pytest.fixture(scope="module")
def capped(problem):
    """The cost with at most one overhaul expected, by plain Pyomo."""
    lp = problem.to_lp()
    free = plain_optimum(lp.model)
    lp.model.crew = pyo.Constraint(expr=lp.measure("overhauls") <= 1)
    cost = plain_optimum(lp.model)
    assert cost > free + 1
    return pytest.approx(cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_edits_against_plain_pyomo(lp, seed):
    rng, measures = np.random.default_rng(seed), ["overhauls", "lost_sales", "maintenance_cost"]
    lp.solve(measures=False)
    for name in rng.choice(NAMES, 2, replace=False):
        amount = lp.measure(str(rng.choice(measures)), periods=range(rng.integers(2, 5)))
        random_edit(rng, lp.model, amount, pyo.value(amount), str(name))
    if (expected := plain_optimum(lp.model)) is None:
        with pytest.raises(cbm.InfeasibleError):
            lp.solve(measures=False)
    else:
        assert lp.solve(measures=False).cost == pytest.approx(expected, rel=1e-6)


def test_any_names_a_clone_and_a_pickle(lp, capped):
    lp.model = lp.model.clone()
    for name in NAMES:
        setattr(lp.model, name, pyo.Constraint(expr=lp.measure("overhauls") <= 1))
    lp.model = lp.model.clone()
    best = pickle.loads(pickle.dumps(lp)).solve()
    assert best.cost == capped
    assert set(NAMES) <= set(best.shadow_prices)


def test_a_clone_is_no_edit(lp, problem):
    lp.model = lp.model.clone()
    assert lp.solve().to_dict() == problem.solve(method="milp").to_dict()


@pytest.mark.parametrize("edit", REFUSED)
def test_what_cannot_be_honoured_is_named(lp, edit):
    REFUSED[edit](lp.model, lp.measure("overhauls"))
    with pytest.raises(cbm.InputError, match="odd"):
        lp.solve()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m.starts.deactivate(), "starts is part of the problem's own"),
        (lambda m: setattr(m.inspect[2], "domain", pyo.UnitInterval), "only in Binary"),
        (lambda m: m.inspect[2].fix(0.5), "fixed at 0.5"),
        (lambda m: setattr(m.choice[0, 0, 1, -1, 2], "domain", pyo.Binary), "continuous"),
    ],
)
def test_our_own_parts_must_keep_their_meaning(lp, edit, message):
    edit(lp.model)
    with pytest.raises(cbm.InputError, match=message):
        lp.solve()


def test_a_choice_that_does_not_exist_cannot_meet_a_constraint(lp):
    with pytest.warns(cbm.CbmoptWarning, match=r"choice\[1,0,2,3,2\] is not a choice"):
        lp.model.late = pyo.Constraint(expr=lp.model.choice[1, 0, 2, 3, 2] >= 0.1)
    with pytest.raises(cbm.InfeasibleError):
        lp.solve()


def test_prices_are_slopes_with_a_fixed_limit_and_an_integer_variable(lp):
    model = lp.model
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.least, model.crews = pyo.Var(), pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.staffed = pyo.Constraint(expr=lp.measure("overhauls") <= model.crews)
    model.work = pyo.Constraint(expr=lp.measure("overhauls") >= model.least)
    model.least.fix(2.5001)
    dearer = lp.solve(measures=False).cost
    model.least.fix(2.5)
    best = lp.solve()
    assert 0 < best.shadow_prices["work"] == pytest.approx((dearer - best.cost) / 1e-4, rel=1e-4)
    assert model.dual[model.work] == -best.shadow_prices["work"]  # Pyomo holds least - overhauls
