"""Numbering the ways to share out identical things: components among levels, spares among ages."""

import math
from functools import cached_property, lru_cache

import numpy as np

from cbmopt._core.arrays import Ints, spans


def count_shares(total: int, bins: int) -> int:
    return math.comb(total + bins - 1, bins - 1)


def all_shares(total: int, bins: int) -> Ints:
    """Every way to put `total` things in `bins` bins, one per row, in the order of `rank`."""
    left = np.array([total])
    steps = []
    for _ in range(bins - 1):
        owner, later = spans(left + 1)
        steps.append((owner, left[owner] - later))
        left = later
    shares = np.empty((left.size, bins), dtype=np.int64)
    shares[:, -1] = left
    row = np.arange(left.size)
    for column, (owner, here) in reversed(list(enumerate(steps))):
        shares[:, column] = here[row]
        row = owner[row]
    return shares


def rank(shares: Ints, total: int) -> Ints:
    """The number of each row.

    Everything in the first bin is 0, moving a thing to an earlier bin lowers the number, and
    moving one from the last bin but one to the last adds exactly 1.
    """
    tails = np.cumsum(shares[:, :0:-1], axis=1)
    return np.asarray(binomials(total, tails.shape[1])[np.arange(tails.shape[1]), tails].sum(1))


@lru_cache(maxsize=64)
def binomials(total: int, depth: int) -> Ints:
    """At [d, t], what t things in the last d + 1 bins add to the rank."""
    table = [[math.comb(t + d, d + 1) for t in range(total + 1)] for d in range(depth)]
    return np.array(table, dtype=np.int64).reshape(depth, total + 1)


@lru_cache(maxsize=64)
def member_ranks(total: int, bins: int) -> Ints:
    """The i-th of the things sorted from the last bin down adds [i, bins - 1] - [i, bins - 1 - b]
    to the rank if it lies in bin b. The same table serves fewer bins.
    """
    gains = np.diff(binomials(total, bins - 1), axis=1).T
    return np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0)))


def strides_of(sizes: list[int]) -> list[int]:
    """What one step in each digit adds to a number whose last digit varies fastest."""
    return [math.prod(sizes[position + 1 :]) for position in range(len(sizes))]


class Multisets:
    """The ways to put `count` like things in `bins` bins, numbered by `rank`."""

    def __init__(self, count: int, bins: int) -> None:
        self.count, self.bins, self.size = count, bins, count_shares(count, bins)

    @cached_property
    def counts(self) -> Ints:
        """How many things are in each bin."""
        return all_shares(self.count, self.bins)

    @cached_property
    def members(self) -> Ints:
        """The bin of each thing, highest first."""
        if self.count == 1:
            return np.arange(self.bins)[:, None]
        number, lower = np.nonzero(self.counts[:, ::-1])
        held = self.bins - 1 - lower
        return np.repeat(held, self.counts[number, held]).reshape(self.size, self.count)

    def index(self, members: Ints) -> Ints:
        """The number of each row of bins, in any order."""
        if self.count == 1:
            return members[:, 0]
        ranks = member_ranks(self.count, self.bins)
        below = np.sort(self.bins - 1 - members, axis=1)
        return np.asarray(ranks[:, -1].sum() - ranks[np.arange(self.count), below].sum(axis=1))

    def moved(self, numbers: Ints, source: Ints, target: Ints) -> Ints:
        """The numbers once one thing has gone from `source` down to `target`."""
        if self.count == 1:
            return target
        return np.asarray(numbers - self._drops[numbers, source] + self._drops[numbers, target])

    @cached_property
    def _drops(self) -> Ints:
        """By how much each number falls if a thing moves from each bin to the first."""
        gains = np.diff(binomials(self.count, self.bins - 1), axis=1, prepend=0)
        tails = np.cumsum(self.counts[:, :0:-1], axis=1)
        drops = np.zeros((self.size, self.bins), dtype=np.int64)
        np.cumsum(gains[np.arange(self.bins - 1), tails][:, ::-1], axis=1, out=drops[:, 1:])
        return drops
