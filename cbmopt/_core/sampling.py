"""Random samples, and how sure their mean is."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import sparse, special

from cbmopt._core.arrays import Floats, Ints


class Luck(Protocol):
    """A source of uniform random numbers, such as numpy's generator."""

    def random(self, size: tuple[int, ...]) -> Floats: ...


class Chain:
    """Draws a step of a block-diagonal Markov chain from many rows at once."""

    def __init__(self, blocks: Sequence[Floats]) -> None:
        matrix = sparse.csr_array(
            sparse.block_diag([sparse.coo_array(b) for b in blocks if b.size])
        )
        reached = [block.cumsum(axis=1)[block != 0] for block in blocks]
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        self._edges = rows + np.minimum(np.concatenate(reached), 1)
        self._targets, self._last = matrix.indices.astype(np.int64), matrix.indptr[1:] - 1

    def draw(self, rows: Ints, luck: Floats) -> Ints:
        entries = np.searchsorted(self._edges, rows + luck, side="right")
        return np.asarray(self._targets[np.minimum(entries, self._last[rows])])


def standard_error(samples: Floats) -> float:
    """That of the mean of `samples`."""
    return float(samples.std(ddof=1) / math.sqrt(len(samples)))


def ratio(amounts: Floats, times: Floats) -> tuple[float, float]:
    """The total amount over the total time of some samples, and its standard error."""
    value = amounts.sum() / times.sum()
    # Unlike a sum of squares, hypot does not overflow.
    spread = math.hypot(*(amounts - value * times)) / math.sqrt(len(times) * (len(times) - 1))
    return float(value), float(spread / times.mean())


def margin_95(error: float, samples: int) -> float:
    """Half the width of Student's 95% interval, for a standard error from so many samples."""
    return float(special.stdtrit(samples - 1, 0.975) * error)
