"""Cuts through a replacement policy, looked up without building its table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbmopt._core.arrays import Flags, Ints
from cbmopt._core.schema import Count, checked, unknown
from cbmopt.errors import InputError, TooLargeError
from cbmopt.replacement import ReplacementPolicy, ReplacementProblem
from cbmopt.replacement._model.vocabulary import checked_levels, checked_stock
from cbmopt.wear._laws import level_readings

MAX_PANELS = 24
_USUAL_PANELS = 9
_CHUNK = 1 << 15


@dataclass(frozen=True)
class Slice:
    """The actions on a grid of states, by row and column.

    Attributes:
        replaced: Bit i is set where the i-th component shown is replaced.
        order: The spares ordered.
        others: Where a component that is not shown is replaced.
        rivals: For each randomised cell, `replaced` and `order` of its second likeliest action.
    """

    replaced: Ints
    order: Ints
    others: Flags
    rivals: Mapping[tuple[int, int], tuple[int, int]]


def readings(problem: ReplacementProblem, name: str) -> list[str] | None:
    """What an inspector reads at each level of a component, unless that is just the level."""
    return level_readings(next(part.wear for part in problem.components if name in part.members))


def held_levels(policy: ReplacementPolicy, shown: Sequence[str], given: Any) -> dict[str, int]:
    """The level of each component that is not shown."""
    levels = checked("levels", {} if given is None else given, dict[str, Count])
    for name in levels:
        if name not in policy.components:
            raise unknown("component", name, policy.components)
        if name in shown:
            raise InputError(f"{name} is on an axis of the map; leave it out of levels")
    every = {name: levels.get(name, 0) for name in policy.components}
    checked_levels(policy._space, every)
    return {name: level for name, level in every.items() if name not in shown}


def stock_rows(
    policy: ReplacementPolicy, on_hand: Any, ordered: Sequence[int], *, panelled: bool
) -> Ints:
    """A row of stock entries for each number on hand."""
    stock = policy._space.stock
    given = None
    if on_hand is not None:
        listed = np.ravel(np.array(on_hand, dtype=object)).tolist()
        given = checked("on_hand", listed, list[Count])
        if not given:
            raise InputError("on_hand is empty; give at least one number, or leave it out")
    if not stock.pooled:
        return checked_stock(0, max(given or [0]), ordered)
    coming = int(checked_stock(stock.lead_time, 0, ordered).sum())
    if (position := max(given or [0]) + coming) > stock.capacity:
        raise InputError(
            f"on_hand and ordered add up to {position}, but the policy covers positions up to "
            f"{stock.capacity}; lower them"
        )
    if given is None:
        given = list(range(stock.capacity - coming + 1))
        if panelled and len(given) > _USUAL_PANELS:
            # The policy changes fastest where spares are few.
            spread = np.geomspace(3, given[-1], _USUAL_PANELS - 3).round().astype(int)
            given = sorted({0, 1, 2, *spread.tolist()})
    if panelled and len(given) > MAX_PANELS:
        raise TooLargeError(f"on_hand asks for {len(given)} panels; choose up to {MAX_PANELS}")
    return np.vstack([checked_stock(stock.lead_time, count, ordered) for count in given])


def cut(
    policy: ReplacementPolicy, shown: Sequence[str], held: Mapping[str, int], stock: Ints
) -> Slice:
    """Columns are the first component's levels; rows the second's, or else the rows of `stock`."""
    space = policy._space
    members = [space.names.index(name) for name in shown]
    width = space.n_levels[members[0]]
    shape = (space.n_levels[members[1]] if len(members) > 1 else len(stock), width)
    base = np.array([held.get(name, 0) for name in space.names])
    replaced, ordered = np.zeros((2, shape[0] * width), dtype=np.int64)
    others, rivals = np.zeros(replaced.size, dtype=bool), {}
    for begin in range(0, replaced.size, _CHUNK):
        cells = np.arange(begin, min(begin + _CHUNK, replaced.size))
        y, x = np.divmod(cells, width)
        levels = np.tile(base, (cells.size, 1))
        levels[:, members] = np.column_stack([x, y][: len(members)])
        row, replace, order, chances = policy._choose(levels, stock[y * (len(members) == 1)])
        codes = replace[:, members] @ (1 << np.arange(len(members)))
        ranked = np.lexsort((-chances, row))
        starts = np.searchsorted(row[ranked], np.arange(cells.size))
        first = ranked[starts]
        replaced[cells], ordered[cells] = codes[first], order[first]
        others[cells[row[np.delete(replace, members, axis=1).any(axis=1)]]] = True
        for cell in np.flatnonzero(np.bincount(row) > 1):
            second = ranked[starts[cell] + 1]
            rivals[int(y[cell]), int(x[cell])] = int(codes[second]), int(order[second])
    return Slice(replaced.reshape(shape), ordered.reshape(shape), others.reshape(shape), rivals)
