"""The best calendar by backward labels with dominance.

A label is the tail of a calendar that starts with an inspection, with its table of values.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbmopt.inspection._calendars import Calendars, Plan, plan_of
from cbmopt.inspection._graph import Flags, Floats, Ints
from cbmopt.inspection._recursion import TIE, Horizon

MAX_LABELS = 200

_MOST_FLOATS_HELD = 2**24


@dataclass(frozen=True)
class Effort:
    """How hard to search: past either limit, fewer labels are kept and the proof is lost."""

    max_labels: int = MAX_LABELS
    deadline: float = np.inf

    def labels(self) -> int:
        return self.max_labels if time.monotonic() < self.deadline else 1


@dataclass(frozen=True, eq=False)
class Search:
    """The outcome for every start state.

    Attributes:
        costs: The least cost found, by [start state, case].
        plans: For the first case, the calendar of each start state.
        proven: Whether no label was dropped for lack of room or time.
    """

    costs: Floats
    plans: list[Plan]
    proven: bool


def search(
    horizon: Horizon,
    calendars: Calendars,
    effort: Effort,
    *,
    separately: bool = False,
    tick: Callable[[], object] = lambda: None,
) -> Search:
    """Find the best calendars.

    There is one case, unless `separately` makes every node a case with calendars of its own. That
    solves many known demands side by side, for a graph whose paths never meet.
    """
    periods = calendars.periods
    onward = horizon.final()[None]
    counts = np.zeros((1, onward.shape[-1] if separately else 1), dtype=np.int64)
    tails: list[tuple[int, ...]] = [(periods,)]
    proven = True
    for period, intervals in horizon.backward(calendars):
        tick()
        starts = np.array([tail[0] for tail in tails])
        edges = np.searchsorted(starts, np.arange(periods + 2)).tolist()
        extended = [onward[:0]]
        extended += [i.least(onward[edges[i.end] : edges[i.end + 1]]) for i in intervals]
        values = np.concatenate(extended)
        parents = np.flatnonzero(calendars.allowed[period, starts])
        made = counts[parents] + 1
        alive = calendars.completes[period, made]
        weights = None if separately else horizon.graph.probabilities[period]
        if period == 0:
            break
        room = max(1, _MOST_FLOATS_HELD // (periods * onward[0].size))
        kept, complete = _undominated(
            horizon.wear @ values, weights, made, alive, calendars, min(room, effort.labels())
        )
        proven &= complete
        onward = horizon.carry_back(period, np.take_along_axis(values, kept[:, None], 0), onward)
        counts = np.concatenate([np.take_along_axis(made, kept, 0), counts])
        tails[:0] = [(period, *tails[parent]) for parent in parents[kept[:, 0]]]
    costs = np.where(alive[:, None], _pool(values, weights), np.inf)
    least = costs.min(axis=0)
    ties = costs[:, :, 0] <= least[:, 0] * (1 + TIE)
    winners = parents[np.where(ties, made[:, :1], periods + 1).argmin(axis=0)]
    return Search(least, [plan_of((0, *tails[winner]), periods) for winner in winners], proven)


def _pool(values: Floats, weights: Floats | None) -> Floats:
    """Turn the axis of nodes into an axis of cases."""
    return values if weights is None else (values @ weights)[..., None]


def _undominated(
    values: Floats,
    weights: Floats | None,
    counts: Ints,
    alive: Flags,
    calendars: Calendars,
    room: int,
) -> tuple[Ints, bool]:
    """The labels to keep, by [slot, case], and whether there was room for them all.

    `values` are by the state one period earlier, since any law of the state is a mixture of
    those rows. A label may go if another is no worse on average over the nodes, even when each
    node has the state least favourable to the other. A case with few labels repeats its first.
    """
    kept: list[Ints] = []
    labels = np.arange(len(values))
    means = _pool(values.mean(axis=1), weights)
    while alive.any() and len(kept) < room:
        pick = np.where(alive, means, np.inf).argmin(axis=0)[None]
        kept.append(np.where(alive.any(axis=0), labels[pick[0]], kept[0] if kept else 0))
        excess = _pool((np.take_along_axis(values, pick[None], 0) - values).max(axis=1), weights)
        beaten = excess <= TIE * means
        count = np.take_along_axis(counts, pick, 0)
        if calendars.most < calendars.periods:
            beaten &= count <= counts
        if calendars.fewest > 1:
            beaten &= count >= np.minimum(counts, calendars.fewest - 1)
        alive = alive & ~beaten
        if not (left := alive.any(axis=1)).all():
            values, means, counts = values[left], means[left], counts[left]
            alive, labels = alive[left], labels[left]
    return np.array(kept, dtype=np.int64).reshape(-1, alive.shape[1]), not alive.any()
