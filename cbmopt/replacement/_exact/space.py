"""Numbering a plant's states and actions.

A state is stock * n_wear + wear, where wear has a digit per group. An action packs the
post-decision state (next period's stock, and the wear just after replacing) with the two things
that it does not show: the order, and how many new members of each group were replaced.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbmopt._core.arrays import Flags, Ints, spans
from cbmopt._core.threads import cores
from cbmopt.replacement._exact.group import Group
from cbmopt.replacement._exact.stock import Stock, aged

Partition = tuple[tuple[int, ...], ...]

ORDER_SHIFT = 31
_CHUNK = 1 << 15
_STATES_PER_THREAD = 100_000
_MOST_THREADS = 8  # sweeps are bound by memory traffic beyond this


@dataclass(frozen=True)
class Space:
    """The states and actions of a plant, apart from any costs.

    Attributes:
        names: The components.
        n_levels: How many levels each has.
        partition: The components that are lumped together, by position.
    """

    names: tuple[str, ...]
    n_levels: tuple[int, ...]
    partition: Partition
    stock: Stock

    @cached_property
    def groups(self) -> list[Group]:
        return [Group(members, self.n_levels[members[0]]) for members in self.partition]

    @cached_property
    def n_wear(self) -> int:
        return math.prod(group.size for group in self.groups)

    @property
    def n_states(self) -> int:
        return self.n_wear * self.stock.size

    @property
    def n_unreduced(self) -> int:
        return math.prod(self.n_levels) * self.stock.size

    @property
    def start(self) -> int:
        """All new, with no stock and no orders."""
        return int(self.stock.index(np.zeros((1, self.stock.lead_time), int))[0]) * self.n_wear

    @cached_property
    def strides(self) -> list[int]:
        """What one step in each group's state adds to the wear number."""
        return _strides([group.size for group in self.groups])

    @cached_property
    def tally_strides(self) -> list[int]:
        """The same for a tally, which holds a number of members of each group."""
        return _strides([group.count + 1 for group in self.groups])

    @property
    def tally_shift(self) -> int:
        return ORDER_SHIFT + self.stock.limit.bit_length()

    @property
    def most_replaced(self) -> int:
        return min(self.stock.capacity, len(self.names)) if self.stock.pooled else len(self.names)

    @property
    def threads(self) -> int:
        """How many threads a sweep is worth."""
        return max(1, min(cores(), _MOST_THREADS, self.n_states // _STATES_PER_THREAD))

    def unlumped(self) -> "Space":
        alone = tuple((member,) for member in range(len(self.names)))
        return Space(self.names, self.n_levels, alone, self.stock)

    def chunks(self) -> Iterator[Ints]:
        """All states, a slice at a time."""
        for begin in range(0, self.n_states, _CHUNK):
            yield np.arange(begin, min(begin + _CHUNK, self.n_states))

    def state_of(self, levels: Ints, stock: Ints) -> Ints:
        """The state of each row of real levels and stock entries."""
        states = self.stock.index(stock) * self.n_wear
        for group, stride in zip(self.groups, self.strides, strict=True):
            states = states + stride * group.index(levels[:, group.members])
        return states

    def describe(self, states: Ints) -> tuple[Ints, Ints]:
        """Levels and stock entries for each state; lumped members stand worst first."""
        levels = np.empty((states.size, len(self.names)), dtype=np.int64)
        for group, stride in zip(self.groups, self.strides, strict=True):
            levels[:, group.members] = group.levels[states // stride % group.size]
        return levels, self.stock.table[states // self.n_wear]

    def action_of(self, levels: Ints, stock: Ints, replace: Flags, order: Ints) -> Ints:
        """The action that replaces these components and orders this many."""
        left = stock.copy()
        left[:, :1] -= replace.sum(axis=1, keepdims=True)
        new = replace & (levels == 0)
        tally = sum(
            stride * new[:, group.members].sum(axis=1)
            for group, stride in zip(self.groups, self.tally_strides, strict=True)
        )
        post = self.state_of(np.where(replace, 0, levels), aged(left, order))
        return np.asarray(post + (order << ORDER_SHIFT) + (tally << self.tally_shift))

    def unpack(self, actions: Ints) -> tuple[Ints, Ints, Ints]:
        """The post-decision state, the order, and the tally of new members replaced."""
        below_tally = actions & ((1 << self.tally_shift) - 1)
        return posts_of(actions), below_tally >> ORDER_SHIFT, actions >> self.tally_shift

    def explain(self, levels: Ints, actions: Ints) -> tuple[Flags, Ints]:
        """Which components each action replaces, given their real levels, and its order."""
        post, order, tally = self.unpack(actions)
        replace = np.empty(levels.shape, dtype=bool)
        for group, stride, step in zip(self.groups, self.strides, self.tally_strides, strict=True):
            own = levels[:, group.members]
            replace[:, group.members] = group.replaced(
                own,
                group.index(own),
                post // stride % group.size,
                tally // step % (group.count + 1),
            )
        return replace, order

    def allowed(self, states: Ints) -> tuple[Ints, Ints]:
        """Every action in these states: the position in `states`, and the action.

        A state's actions run from the fewest replacements, then from the smallest order.
        """
        pooled = self.stock.pooled
        stock = states // self.n_wear
        most = self.stock.on_hand[stock] if pooled else np.full(states.size, len(self.names))
        owner = np.arange(states.size)
        action, used = np.zeros((2, states.size), dtype=np.int64)
        for group, stride, step in zip(self.groups, self.strides, self.tally_strides, strict=True):
            distinct, which = np.unique(states // stride % group.size, return_inverse=True)
            source, after, number, new = group.replacements(distinct, self.most_replaced)
            sizes = np.bincount(source)
            row, offset = spans(sizes[which[owner]])
            way = (np.cumsum(sizes) - sizes)[which[owner[row]]] + offset
            fits = used[row] + number[way] <= most[owner[row]]
            row, way = row[fits], way[fits]
            owner, used = owner[row], used[row] + number[way]
            action = action[row] + stride * after[way] + ((step * new[way]) << self.tally_shift)
        following = self.stock.following[stock[owner] - pooled * used]
        row, order = np.nonzero(following >= 0)
        action = action[row] + following[row, order] * self.n_wear + (order << ORDER_SHIFT)
        ranked = np.lexsort((action, order, used[row], owner[row]))
        return owner[row][ranked], action[ranked]


def posts_of(actions: Ints) -> Ints:
    return actions & ((1 << ORDER_SHIFT) - 1)


def added_up(terms: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The sum of one entry from each array, for every combination; the last varies fastest."""
    return reduce(lambda total, term: np.add.outer(total, term).ravel(), terms)


def _strides(sizes: list[int]) -> list[int]:
    return [math.prod(sizes[position + 1 :]) for position in range(len(sizes))]
