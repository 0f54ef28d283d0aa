"""Multiplying an array by a Kronecker product, one axis at a time."""

import math
from collections.abc import Sequence
from itertools import accumulate
from operator import mul

import numpy as np
from numpy.typing import NDArray

from cbmopt._core.arrays import Floats
from cbmopt._core.compiled import compiled
from cbmopt.replacement._exact.group_wear import Factors

_MERGED_SIZE = 32  # neighbouring axes this small go in one pass
_PANEL = 1024  # BLAS is fastest on products this narrow, which it does not repack


class KroneckerProduct:
    """One matrix per axis, each dense or a chain of sparse factors."""

    def __init__(self, axes: Sequence[Factors], *, transposed: bool) -> None:
        merged = list(axes[:1])
        for factors in axes[1:]:
            if merged[-1][0].shape[0] * factors[0].shape[0] <= _MERGED_SIZE:
                merged[-1] = [np.kron(merged[-1][0], factors[0])]
            else:
                merged.append(factors)
        self._sizes = [factors[0].shape[0] for factors in merged]
        self._axes = [
            [
                np.ascontiguousarray(factor) if isinstance(factor, np.ndarray) else factor.tocsr()
                for factor in ([f.T for f in factors] if transposed else factors[::-1])
            ]
            for factors in merged
        ]

    def apply(self, source: Floats, target: Floats) -> None:
        """Multiply each row of `source` into `target`; both are contiguous."""
        scratch = np.empty_like(target)
        for axis, factors in enumerate(self._axes):
            out = target if (len(self._axes) - axis) % 2 else scratch
            multiply = _dense if isinstance(factors[0], np.ndarray) else _sparse
            multiply(factors, self._sizes[axis:], source, out)
            source = out


def _dense(factors: Factors, sizes: list[int], source: Floats, out: Floats) -> None:
    matrix, size, after = factors[0], sizes[0], sizes[1:]
    if not after:
        source, out = source.reshape(-1, size), out.reshape(-1, size)
        for first in range(0, len(source), _PANEL):
            rows = slice(first, first + _PANEL)
            np.matmul(source[rows], matrix.T, out=out[rows])
        return
    width = _panel(after)
    shape = (-1, size, math.prod(after) // width, width)
    panels, out = (array.reshape(shape).swapaxes(1, 2) for array in (source, out))
    np.matmul(matrix, panels, out=out)


def _sparse(factors: Factors, sizes: list[int], source: Floats, out: Floats) -> None:
    shape = (-1, sizes[0], math.prod(sizes[1:]))
    block = np.ascontiguousarray(source.reshape(shape).swapaxes(0, 1)).reshape(sizes[0], -1)
    for factor in factors:
        block = _sparse_product(factor.indptr, factor.indices, factor.data, block)
    view = out.reshape(shape).swapaxes(0, 1)
    view[:] = block.reshape(view.shape)


def _panel(sizes: list[int]) -> int:
    """The longest run of trailing axes that fits a panel, or else the last axis."""
    return max((n for n in accumulate(sizes[::-1], mul) if n <= _PANEL), default=sizes[-1])


@compiled
def _sparse_product(
    ends: NDArray[np.int32], columns: NDArray[np.int32], data: Floats, block: Floats
) -> Floats:
    """As scipy's product, but with vector instructions and without its cost per call."""
    width = block.shape[1]
    result = np.zeros((ends.size - 1, width))
    for row in range(ends.size - 1):
        if width == 1:
            total = 0.0
            for entry in range(np.uint64(ends[row]), np.uint64(ends[row + 1])):
                total += data[entry] * block[np.uint64(columns[entry]), 0]
            result[row, 0] = total
            continue
        for entry in range(np.uint64(ends[row]), np.uint64(ends[row + 1])):
            weight, column = data[entry], np.uint64(columns[entry])
            for i in range(width):
                result[row, i] += weight * block[column, i]
    return result
