"""Interchangeable components, tracked only as how many are at each level."""

from functools import cached_property

import numpy as np

from cbmopt._core.arrays import Flags, Ints, spans
from cbmopt.replacement._exact.counting import all_shares, count_shares, rank


class Group:
    """The states of one group; state 0 is all new. A lone component's state is its level.

    Attributes:
        members: The positions of its components in the plant.
    """

    def __init__(self, members: tuple[int, ...], n_levels: int) -> None:
        self.members, self.n_levels = members, n_levels
        self.count = len(members)
        self.size = count_shares(self.count, n_levels)

    @cached_property
    def counts(self) -> Ints:
        """How many members are at each level, in each state."""
        return all_shares(self.count, self.n_levels)

    @cached_property
    def levels(self) -> Ints:
        """The members' levels in each state, worst first."""
        descending = np.tile(np.arange(self.n_levels)[::-1], self.size)
        return np.repeat(descending, self.counts[:, ::-1].ravel()).reshape(self.size, self.count)

    def index(self, levels: Ints) -> Ints:
        """The state of each row of members' levels."""
        if self.count == 1:
            return levels[:, 0]
        cells = np.arange(len(levels))[:, None] * self.n_levels + levels
        counts = np.bincount(cells.ravel(), minlength=len(levels) * self.n_levels)
        return rank(counts.reshape(-1, self.n_levels), self.count)

    def replaced(self, levels: Ints, before: Ints, after: Ints, new: Ints) -> Flags:
        """Which members a step between states replaces, of which `new` at level 0.

        Among members at the same level, the first goes first.
        """
        worn = self.counts[before[:, None], levels] - self.counts[after[:, None], levels]
        earlier = np.zeros_like(levels)
        for member in range(1, self.count):
            earlier[:, member] = (levels[:, :member] == levels[:, [member]]).sum(axis=1)
        return np.asarray(earlier < np.where(levels == 0, new[:, None], worn))

    def replacements(self, states: Ints, most: int) -> tuple[Ints, ...]:
        """Every way to replace up to `most` members.

        Gives the position in `states`, the state after, how many are replaced, and how many of
        those were new.
        """
        levels = self.levels[states]
        owner = np.arange(states.size)
        chosen = np.zeros(levels.shape, dtype=bool)
        for member in range(self.count):
            may = chosen.sum(axis=1) < most
            if member:  # of equals, only the first few are taken, so no way is counted twice
                may &= chosen[:, member - 1] | (levels[owner, member] != levels[owner, member - 1])
            row, taken = spans(1 + may)
            owner, chosen = owner[row], chosen[row]
            chosen[:, member] = taken
        levels = levels[owner]
        new = (chosen & (levels == 0)).sum(axis=1)
        return owner, self.index(np.where(chosen, 0, levels)), chosen.sum(axis=1), new

    def single_steps(self, most: int) -> tuple[Ints, Ints, Ints]:
        """Replacing one member: the state before, the state after, and the member's level.

        A minimisation that takes these in order covers every set of up to `most` members: the
        state after is always done first, and new members come last, once each.
        """
        before, level = np.nonzero(self.counts[:, 1:])
        counts = self.counts[before]
        counts[np.arange(before.size), level + 1] -= 1
        counts[:, 0] += 1
        same = np.repeat(np.arange(self.size), np.minimum(self.counts[:, 0], most))
        return (
            np.concatenate([before, same]),
            np.concatenate([rank(counts, self.count), same]),
            np.concatenate([level + 1, np.zeros_like(same)]),
        )
