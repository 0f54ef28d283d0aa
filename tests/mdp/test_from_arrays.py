"""Every layout of the same machine must cost the same."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cbmopt as cbm

STATES, ACTIONS = ["good", "worn", "broken"], ["run", "renew"]
MOVES = np.array([[[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]], [[1, 0, 0]] * 3])
COSTS = np.array([[0, 12], [1, 12], [40, 15]], dtype=float)
LEAST = 12 / 11  # ten periods good, and one to renew

FRAMES = [pd.DataFrame(matrix, STATES, STATES) for matrix in MOVES]
COST_FRAME = pd.DataFrame(COSTS, STATES, ACTIONS)
# By transition: what a state's cost misses on one outcome, it makes up on the other.
BY_MOVE = np.repeat(COSTS.T[:, :, None], 3, axis=2)
BY_MOVE[0, 0] = [-1, 9, np.inf]
BY_MOVE[0, 1] = [np.nan, 0, 5]


def tuples(array):
    return tuple(map(tuples, array)) if np.ndim(array) else float(array)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize(
    ("transitions", "costs"),
    [
        (tuples(MOVES), tuples(COSTS)),
        (MOVES.transpose(1, 0, 2), COSTS),
        (MOVES.transpose(1, 2, 0).tolist(), COSTS),
        (MOVES.transpose(1, 0, 2), BY_MOVE.transpose(1, 0, 2)),
        (MOVES, BY_MOVE),
        (MOVES, sparse.csr_matrix(COSTS)),
        (map(sparse.coo_matrix, MOVES), [sparse.csr_array(matrix) for matrix in BY_MOVE]),
        (np.array([sparse.csr_matrix(matrix) for matrix in MOVES]), COSTS),
        (dict(zip(ACTIONS, FRAMES, strict=True)), COST_FRAME.iloc[::-1, ::-1].to_dict()),
        ([frame.reset_index(drop=True) for frame in FRAMES], COST_FRAME),
        ([frame.add_prefix("to_") for frame in FRAMES], COST_FRAME),
        ([pd.DataFrame(matrix) for matrix in MOVES], pd.DataFrame(COSTS)[::-1]),
    ],
)
def test_layouts(transitions, costs):
    best = cbm.MDP.from_arrays(transitions, costs).solve(method="policy-iteration")
    assert best.cost == pytest.approx(LEAST)
    assert dict(best.policy) == {0: 0, 1: 1, 2: 1}


@pytest.mark.parametrize("costs", [[5, 1, 50], pd.Series([50, 5, 1], ["broken", "good", "worn"])])
def test_a_cost_per_state(costs):
    assert cbm.MDP.from_arrays(MOVES, costs, states=STATES).solve().cost == pytest.approx(51 / 11)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("labels", [STATES, [0, 1, 2]])
def test_frames_in_any_order(seed, labels):
    rng = np.random.default_rng(seed)

    def shuffled(values, columns):
        frame = pd.DataFrame(values, labels, columns)
        return frame.iloc[rng.permutation(3), rng.permutation(len(columns))]

    moves = {name: shuffled(matrix, labels) for name, matrix in zip(ACTIONS, MOVES, strict=True)}
    allowed = shuffled([[True, True], [True, False], [True, True]], ACTIONS)
    names = {"states": labels, "actions": ACTIONS[::-1]} if seed % 2 else {}
    mdp = cbm.MDP.from_arrays(moves, shuffled(COSTS, ACTIONS), allowed=allowed, **names)
    best = mdp.solve(method="policy-iteration")
    assert best.cost == pytest.approx((5 + 15) / 16)
    if names:
        assert dict(best.policy) == dict(zip(labels, ["run", "run", "renew"], strict=True))


@pytest.mark.parametrize("method", ["lp", "column-generation", "value-iteration"])
@pytest.mark.parametrize("never", [1e15, 1e18, 1e20, 1e300, np.inf])
def test_a_cost_that_means_never(never, method):
    costs = changed(changed(COSTS, (0, 1), never), (2, 0), never)
    moves = changed(MOVES, (1, 0), 0) if never >= 1e20 else MOVES
    best = cbm.MDP.from_arrays(moves, costs).solve(method=method)
    assert (best.cost, best.notes) == (pytest.approx(LEAST), ())
    assert dict(best.policy) == {0: 0, 1: 1, 2: 1}


@pytest.mark.parametrize(
    ("transitions", "costs", "message"),
    [
        (MOVES, COSTS.T, "costs has size .2, 3.*so transpose it"),
        (MOVES, [1, 2], "a row for each of the 3 states"),
        (MOVES[0], COSTS, "transitions has 2 dimensions; give a list"),
        ([MOVES[0], np.eye(2)], COSTS, "give each action a square matrix"),
        (MOVES, changed(COSTS, (1, 0), -np.inf), "action 0 costs -inf in state 1.*negate"),
        (MOVES, changed(COSTS, (1, 0), np.nan), "costs nan in state 1.*False in allowed"),
        (MOVES, changed(COSTS, 1, np.inf), "state 1 has no action"),
        (changed(MOVES, (1, 0), 0), COSTS, "action 1 leads nowhere in state 0.*cost of inf"),
        (FRAMES, COST_FRAME.rename(index={"worn": "warn"}), "index of costs lacks 'worn'"),
        (FRAMES, COST_FRAME.reset_index(), "labels in the index"),
        (
            [frame.add_prefix("to_") for frame in FRAMES],
            COST_FRAME[::-1],
            "labelled to_good.*lacks",
        ),
        ([FRAMES[0], FRAMES[1][::-1]], COSTS, "different orders.*states="),
    ],
)
def test_the_remedy_is_named(transitions, costs, message):
    with pytest.raises(cbm.InputError, match=message):
        cbm.MDP.from_arrays(transitions, costs)


def test_a_masked_entry_closes_its_action():
    stay, mask = [[[1.0]], [[1.0]]], [[True, False]]
    assert cbm.MDP.from_arrays(stay, np.ma.array([[0.0, 5.0]], mask=mask)).solve().cost == 5
    allowed = np.ma.array([[True, True]], mask=mask)
    assert cbm.MDP.from_arrays(stay, [[0.0, 5.0]], allowed=allowed).solve().cost == 5
