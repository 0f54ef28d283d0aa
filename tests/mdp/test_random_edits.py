"""Random edits, against plain Pyomo on an LP that is written here from the textbook."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from open_edits import plain_optimum, random_edit
from replacement_cases import random_plant

import cbmopt as cbm

pytestmark = pytest.mark.filterwarnings("ignore:with levels =", "ignore:the full LP has")

SEEDS = range(int(os.environ.get("CBMOPT_RANDOM_EDITS", "16")))
NAMES = ["trial", "full", "measure", "objective", "link", "crew"]
STATES, ACTIONS = 6, 3


def random_arrays(rng):
    """Sparse enough that many have several closed classes, or states that cannot be reached."""
    moves = np.zeros((ACTIONS, STATES, STATES))
    for action, state in np.ndindex(ACTIONS, STATES):
        targets = rng.choice(STATES, rng.integers(1, 4), replace=False)
        moves[action, state, targets] = rng.dirichlet(np.full(targets.size, 3))
    for state in rng.choice(range(1, STATES), rng.choice([0, 0, 1, 2]), replace=False):
        moves[:, state] = np.eye(STATES)[state]
    return moves, rng.uniform(1, 9, (3, STATES, ACTIONS))


def textbook(moves, amounts):
    """The multichain LP from state 0 (Puterman 1994, section 9.3), with three measures."""
    model, pairs = pyo.ConcreteModel(), list(np.ndindex(STATES, ACTIONS))
    x = model.x = pyo.Var(pairs, bounds=(0, None))
    y = model.y = pyo.Var(pairs, bounds=(0, None))
    model.rows = pyo.ConstraintList()
    for j in range(STATES):
        net = [[float((s == j) - moves[a, s, j]) * v[s, a] for s, a in pairs] for v in (x, y)]
        model.rows.add(sum(net[0]) + 0 * x[0, 0] == 0)
        model.rows.add(sum(x[j, :]) + sum(net[1]) == float(j == 0))
    model.mean = pyo.Var(range(3))
    for k, table in enumerate(amounts):
        model.rows.add(model.mean[k] == sum(float(table[pair]) * x[pair] for pair in pairs))
    model.goal = pyo.Objective(expr=model.mean[0])
    return model


def edit(seed, model, goal, variables, usual):
    """The same edits for the same seed, to any model of the MDP."""
    rng = np.random.default_rng(seed)
    for name in rng.choice(NAMES, rng.integers(1, 3), replace=False):
        first, second = rng.choice(len(variables), 2)
        if rng.random() < 0.2:
            rng.choice([variables[first].setub, variables[first].fix])(0.9 * usual[first])
            continue
        weight = rng.choice([0, 0, 0.5])
        amount = variables[first] + weight * variables[second]
        random_edit(rng, model, amount, usual[first] + weight * usual[second], str(name))
    if rng.random() < 0.2:
        goal.set_value(variables[0] - 0.5 * goal.expr)
        goal.sense = pyo.maximize


def assert_agrees(lp, goal, optimum):
    if optimum is None:
        with pytest.raises(cbm.InfeasibleError):
            lp.solve()
        return None
    try:
        best = lp.solve()
    except cbm.InfeasibleError as error:
        if "no stationary policy" not in str(error):
            raise
        return None
    # The variables are left at the policy, so Pyomo can say whether that keeps to the edits.
    for row in lp.model.component_data_objects(pyo.Constraint, active=True):
        if "arrival" not in row.name:
            assert min(row.lslack(), row.uslack()) > -1e-5, row.name
    expected = pytest.approx(optimum, rel=2e-5, abs=1e-7)
    if pyo.value(goal) != expected:
        assert goal.sense * (pyo.value(goal) - optimum) > 0
        assert (best.accuracy, best.notes[0][:14]) == ("bounded", "The LP reaches")
    assert best.lower_bound in (None, expected)
    return best


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tabular_mdp(seed):
    rng = np.random.default_rng(seed)
    moves, amounts = random_arrays(rng)
    mdp = cbm.MDP.from_arrays(moves, amounts[0])
    lp, model = mdp.to_lp(), textbook(moves, amounts)
    ours = [lp.measure(f"m{k}", lambda s, a, k=k: amounts[k, s, a]) for k in (1, 2)]
    theirs, free = [model.mean[1], model.mean[2]], lp.solve()
    if seed % 3 == 0:
        state = int(free.occupancy.idxmax())
        ours.append(lp.occupancy[state * ACTIONS + free.policy[state]])
        theirs.append(model.x[state, free.policy[state]])
    usual, goal = [variable.value for variable in ours], lp.model.objective
    edit(seed, lp.model, goal, ours, usual)
    edit(seed, model, model.goal, theirs, usual)
    expected = plain_optimum(model)
    assert plain_optimum(lp.model) == pytest.approx(expected, abs=1e-6)
    if best := assert_agrees(lp, goal, expected):
        assert mdp.evaluate(best.policy).cost == pytest.approx(best.cost)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_a_plant(seed):
    lp = random_plant(seed)[0].to_lp()
    names = ["replacements", "interventions", "corrective_replacements", "operating_cost"]
    variables, free = [lp.model.measure[name] for name in names], lp.solve()
    goal = lp.model.objective
    edit(seed, lp.model, goal, variables, free.measures[names].tolist())
    assert_agrees(lp, goal, plain_optimum(lp.full_model()))
