"""Numbering the ways to share out identical things: components among levels, spares among ages."""

import math
from functools import lru_cache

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
    return np.asarray(_binomials(total, tails.shape[1])[np.arange(tails.shape[1]), tails].sum(1))


@lru_cache(maxsize=64)
def _binomials(total: int, depth: int) -> Ints:
    table = [[math.comb(t + d, d + 1) for t in range(total + 1)] for d in range(depth)]
    return np.array(table, dtype=np.int64).reshape(depth, total + 1)
