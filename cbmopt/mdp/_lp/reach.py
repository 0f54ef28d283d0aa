"""Where an MDP can go from its start."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from cbmopt._core.arrays import Flags, Ints
from cbmopt.mdp.process import Process


def reachable(moves: sparse.csr_array, origin: int) -> Flags:
    """The nodes of a graph to which some path leads from `origin`."""
    seen = np.zeros(moves.shape[0], dtype=bool)
    seen[csgraph.breadth_first_order(moves, origin, return_predecessors=False)] = True
    return seen


class Classified(NamedTuple):
    """The states, by where they can lead under some policy.

    Attributes:
        reached: Whether the start can lead to each.
        component: The same number for states that can lead to each other.
        closed: Whether no action leads out of a state's component.
    """

    reached: Flags
    component: Ints
    closed: Flags


def classify_states(process: Process) -> Classified:
    pairs, n = process.pairs, process.n_states
    entries = (np.ones(pairs.state.size), (pairs.state, process.posts(pairs.action)))
    choices = sparse.csr_array(entries, (n, process.n_posts))
    moves = sparse.csr_array(sparse.block_array([[None, choices], [process.transitions, None]]))
    moves.eliminate_zeros()
    _, label = csgraph.connected_components(moves, connection="strong")
    source, target = moves.nonzero()
    leaky = np.isin(label, label[source[label[source] != label[target]]])
    return Classified(reachable(moves, process.start)[:n], label[:n].astype(np.int64), ~leaky[:n])
