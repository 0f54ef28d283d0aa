"""A limit that is just too tight, against a grid of stationary policies on the dense chain."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from mdp_cases import bridge_lp, bridge_table, spend
from replacement_cases import load_sharing

import cbmopt as cbm


def averages(table, policy):
    """The cost and the spend per period, of a policy under which all levels are joined."""
    chain, amounts = np.zeros((5, 5)), np.zeros((5, 2))
    for level, options in enumerate(policy):
        for job, chance in options.items():
            cost, following = table[level][job]
            amounts[level] += chance * np.array([cost, spend(level, job)])
            chain[level, list(following)] += chance * np.array(list(following.values()))
    system = np.vstack([(chain.T - np.eye(5))[1:], np.ones(5)])
    return np.linalg.solve(system, np.eye(5)[-1]) @ amounts


def best_on_a_grid(budget, rarest):
    table, wait, costs = bridge_table(), {"wait": 1}, []
    for skip, renew in itertools.product(np.geomspace(rarest, 1, 25), repeat=2):
        second, last = {"wait": skip, "repair": 1 - skip}, {"wait": 1 - renew, "replace": renew}
        cost, spent = averages(table, [wait, wait, second, wait, last])
        costs += [cost] * bool(spent <= budget)
    return min(costs)


@pytest.fixture(scope="module")
def tight():
    return bridge_lp(7.975).solve()


def test_a_budget_that_is_just_enough():
    best = bridge_lp(8).solve()
    assert (best.cost, best.accuracy, best.notes) == (pytest.approx(10.2), "exact", ())


@pytest.mark.parametrize(
    ("budget", "most", "method"),
    [(7.975, 1.5 * 11.1, "lp"), (7, 74, "column-generation"), (3, 300, "auto")],
)
def test_a_budget_that_is_too_tight(budget, most, method):
    best = bridge_lp(budget).solve(method=method)
    policy = [best.policy.probabilities(level) for level in range(5)]
    cost, spent = averages(bridge_table(), policy)
    assert best.lower_bound == pytest.approx(10.2 + (1 - budget / 8) * (300 - 10.2))
    assert (best.cost, best.accuracy) == (pytest.approx(cost), "bounded")
    assert spent <= budget + 1e-6
    assert cost <= best_on_a_grid(budget, 1e-3) < most
    assert best.policy.to_frame()["probability"].min() > 0.999e-3


def test_a_deterministic_policy_joins_nothing():
    best = bridge_lp(7.975).solve(deterministic=True)
    assert (best.cost, best.policy.randomised) == (pytest.approx(300), [])


def test_the_note_says_how_long_the_bridge_stays_failed(tight):
    failed = 1 / tight.policy.probabilities(4)["replace"] + 1 / 0.06  # and then new, until level 1
    (note,) = tight.notes
    assert f"about {round(failed, -1):.0f} periods from state 4, with cost 29" in note
    assert "periods from state 1, with cost 10.2 and spend 7.99" in note


@pytest.mark.parametrize(("budget", "changes"), [(7.975, {"overhead": 1e4}), (0.83, {"pace": 0.1})])
def test_neither_an_overhead_nor_slow_wear_brings_back_never_repairing(budget, changes):
    best = bridge_lp(budget, **changes).solve()
    assert best.cost - best.lower_bound < 1
    assert best.measures["spend"] <= budget + 1e-6


@pytest.mark.parametrize("edit", ["occupancies", "integer", "equality"])
def test_the_same_budget_in_other_forms(edit, tight):
    lp = cbm.MDP(bridge_table()).to_lp()
    spent, model = lp.measure("spend", spend), lp.model
    if edit == "occupancies":
        spent = sum(spend(*pair) * lp.occupancy[i] for i, *pair in lp.pairs.itertuples())
    model.grants = pyo.Var(domain=pyo.Integers, bounds=(0, 319))
    limit = 0.025 * model.grants if edit == "integer" else 7.975
    model.budget = pyo.Constraint(expr=spent == limit if edit == "equality" else spent <= limit)
    best = lp.solve()
    assert best.cost == pytest.approx(tight.cost)
    assert best.measures["spend"] == pytest.approx(7.975)


def test_a_way_out_from_which_there_is_no_way_back_is_not_taken_for_good(tight):
    table = bridge_table() | {"shut": {"wait": (200, {"shut": 1})}}
    table[1]["shut"] = (0, {"shut": 1})
    lp = cbm.MDP(table).to_lp()
    spent = lp.measure("spend", lambda level, job: job != "shut" and spend(level, job))
    lp.model.budget = pyo.Constraint(expr=spent <= 7.975)
    best = lp.solve()
    assert best.lower_bound == pytest.approx(10.2 + (1 - 7.975 / 8) * (200 - 10.2))
    assert best.cost == pytest.approx(tight.cost)
    assert all(share.ub is None for share in lp.occupancy.values())


def test_a_bound_on_an_occupancy_holds_for_the_policy_and_not_only_for_the_lp():
    lp = cbm.MDP(bridge_table()).to_lp()
    lp.occupancy[int(lp.pairs.query("state == 4 and action == 'wait'").index[0])].setlb(0.1)
    best = lp.solve()
    assert best.occupancy[4] * best.policy.probabilities(4)["wait"] >= 0.1 - 1e-8
    assert best.cost < 1.5 * best.lower_bound


def test_a_plant_whose_budget_is_just_short_of_preventive_replacement():
    count = 6  # enough to be swept, not listed
    plant = load_sharing(count, trials=1, corrective_cost=50, structure="series")
    lp, budget = plant.to_lp(), 0.99 * count * 5 * 0.7 / 4
    lp.model.budget = pyo.Constraint(expr=lp.measure("replacement_cost") <= budget)
    best = lp.solve()
    assert best.cost < 1.2 * best.lower_bound < 20
    assert best.measures["replacement_cost"] <= budget * (1 + 1e-6)
    assert "randomising in 2 states" in best.notes[0]
