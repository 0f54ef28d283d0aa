import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import cbmopt as cbm

METHODS = ["lp", "column-generation", "value-iteration", "policy-iteration"]

MACHINE = {
    "good": {"run": (0, {"good": 0.9, "worn": 0.1})},
    "worn": {"run": (1, {"worn": 0.8, "broken": 0.2}), "service": (12, {"good": 1})},
    "broken": {"repair": (15, {"good": 1})},
}


def random_arrays(seed):
    """Sparse enough that many are multichain or periodic."""
    rng = np.random.default_rng(seed)
    transitions = np.zeros((2, 6, 6))
    for action, state in np.ndindex(2, 6):
        targets = rng.choice(6, rng.integers(1, 3), replace=False)
        transitions[action, state, targets] = rng.dirichlet(np.ones(targets.size) * 3)
    for state in rng.choice(range(1, 6), rng.integers(3), replace=False):
        transitions[:, state] = np.eye(6)[state]
    return transitions, rng.uniform(-5, 5, (6, 2))


def long_run_cost(transitions, costs, policy):
    chain = (np.eye(6) + transitions[policy, range(6)]) / 2
    for _ in range(30):
        chain = chain @ chain
        chain /= chain.sum(axis=1, keepdims=True)
    return chain[0] @ costs[range(6), policy]


@pytest.mark.parametrize("method", METHODS)
def test_renewal_reward_closed_form(method):
    best = cbm.MDP(MACHINE).solve(method=method)
    assert best.cost == pytest.approx(12 / 11)  # against (5 + 15) / 16 for running on
    assert best.lower_bound == pytest.approx(12 / 11)
    assert dict(best.policy) == {"good": "run", "worn": "service", "broken": "repair"}
    assert best.occupancy.to_dict() == pytest.approx({"good": 10 / 11, "worn": 1 / 11, "broken": 0})


@pytest.mark.parametrize("seed", range(20))
def test_optimum_from_the_start_matches_enumeration(seed):
    transitions, costs = random_arrays(seed)
    every = itertools.product(range(2), repeat=6)
    least = min(long_run_cost(transitions, costs, list(policy)) for policy in every)
    mdp = cbm.MDP.from_arrays([sparse.csr_array(matrix) for matrix in transitions], costs)
    for method in METHODS:
        best = mdp.solve(method=method)
        assert (best.cost, best.lower_bound) == pytest.approx((least, least), abs=1e-6), method
        assert long_run_cost(transitions, costs, list(best.policy.values())) == pytest.approx(least)


def test_value_iteration_brackets_the_cost_of_a_periodic_chain():
    cycle = cbm.MDP({i: {"on": (i, {(i + 1) % 4: 1})} for i in range(4)})
    history = cycle.solve(method="value-iteration").history
    assert (history["lower"] <= 1.5 + 1e-12).all()
    assert (history["upper"] >= 1.5 - 1e-12).all()
    assert history.iloc[-1].tolist() == pytest.approx([1.5, 1.5])


def test_closed_classes_and_their_chances():
    mdp = cbm.MDP(
        {
            (0, 0): {"go": (0, {(0, 0): 0.2, "cheap": 0.2, "dear": 0.6})},
            "cheap": {"stay": (1, {"cheap": 1})},
            "dear": {"stay": (9, {"dear": 1})},
            "apart": {"stay": (0, {"apart": 1})},
        }
    )
    best = mdp.solve()
    classes = {c.states: (c.cost, round(c.probability, 9)) for c in best.closed_classes}
    assert classes == {("cheap",): (1, 0.25), ("dear",): (9, 0.75), ("apart",): (0, 0)}
    assert (best.cost, best.lower_bound) == pytest.approx((7, 7))
    assert "any closed class" in best.notes[0]
    run = mdp.simulate(best.policy, periods=200, runs=400)
    assert run.cost == pytest.approx(7, abs=4 * run.standard_error)


@pytest.mark.parametrize("method", ["lp", "column-generation"])
def test_constraint_randomises_in_one_state(method):
    mdp = cbm.MDP(MACHINE)
    lp = mdp.to_lp()
    services = lp.measure("services", lambda state, action: action == "service")
    lp.model.crew = pyo.Constraint(expr=services <= 1 / 22)
    best = lp.solve(method=method)
    assert best.cost == pytest.approx((12 / 11 + 20 / 16) / 2)
    assert best.shadow_prices["crew"] == pytest.approx((12 / 11 - 20 / 16) * 11)
    assert best.policy.randomised == ["worn"]
    assert mdp.evaluate(best.policy).cost == pytest.approx(best.cost)
    run = mdp.simulate(best.policy, seed=1, periods=500)
    assert run.cost == pytest.approx(best.cost, abs=4 * run.standard_error)
    assert run.cost == mdp.simulate(best.policy, seed=np.random.default_rng(1), periods=500).cost


def test_rows_off_by_rounding_are_scaled():
    third = dict.fromkeys("abc", 0.33)
    with pytest.warns(cbm.CbmoptWarning, match="sums to 0.99"):
        mdp = cbm.MDP({state: {"go": (cost, third)} for cost, state in enumerate("abc")})
    assert mdp.solve().cost == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"go": (0, {"a": 0.5})}, "state 'a', action 'go' sums to 0.5"),
        ({"go": (0, {"a": float("nan")})}, "holds nan"),
        ({"go": (float("inf"), {"a": 1})}, "cost of state 'a', action 'go' is inf"),
        ({"go": (0, {"b": 1})}, "unknown state.*'b'"),
        ({"go": 3}, "needs the form"),
        ({}, "has no action"),
    ],
)
def test_bad_tables(options, message):
    with pytest.raises(cbm.InputError, match=message):
        cbm.MDP({"a": options})


def test_bad_arrays_and_policies():
    with pytest.raises(cbm.InputError, match="transitions has size"):
        cbm.MDP.from_arrays([np.eye(2)], np.zeros((3, 1)))
    with pytest.raises(cbm.InputError, match="no action for state 'worn'"):
        cbm.MDP(MACHINE).evaluate({"good": "run"})
    with pytest.raises(cbm.InputError, match=r"in state 'broken'.*'run'"):
        cbm.MDP(MACHINE).evaluate(lambda state: "run")


FORK = {
    "start": {"left": (0, {"a": 1}), "right": (0, {"b": 1})},
    "a": {"stay": (1, {"a": 1})},
    "b": {"stay": (3, {"b": 1})},
    "apart": {"stay": (0, {"apart": 1})},
}


def test_a_constraint_met_by_one_toss_at_the_start():
    lp = cbm.MDP(FORK).to_lp()
    lp.model.share = pyo.Constraint(expr=lp.measure("a", lambda state: state == "a") == 0.25)
    best = lp.solve()
    assert (best.cost, best.accuracy) == (pytest.approx(2.5), "exact")
    assert best.policy.probabilities("start") == pytest.approx({"left": 0.25, "right": 0.75})


def test_the_lp_keeps_to_states_that_the_start_can_reach():
    lp = cbm.MDP(FORK).to_lp()
    lp.model.vacuous = pyo.Constraint(expr=lp.occupancy[0] <= 1)
    assert lp.solve().cost == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_a_prohibitive_cost_does_not_blur_close_classes(method):
    start = {"right": (0, {"b": 1}), "left": (1e9, {"a": 1}), "never": (1e9, {"start": 1})}
    mdp = cbm.MDP({**FORK, "start": start, "b": {"stay": (1.05, {"b": 1})}})
    assert mdp.solve(method=method).cost == pytest.approx(1)
