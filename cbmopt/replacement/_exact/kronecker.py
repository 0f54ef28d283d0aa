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
    """One matrix per axis, each dense or a chain of sparse factors. They need not be square.

    Attributes:
        width: The length of a row of the product.
    """

    def __init__(self, axes: Sequence[Factors], *, transposed: bool) -> None:
        merged = list(axes[:1])
        for factors in axes[1:]:
            pair = merged[-1][0], factors[0]
            if all(map(_is_dense, pair)) and len(pair[0]) * len(pair[1]) <= _MERGED_SIZE:
                merged[-1] = [np.kron(*pair)]
            else:
                merged.append(factors)
        self._axes = [
            [
                np.ascontiguousarray(factor) if _is_dense(factor) else factor.tocsr()
                for factor in ([f.T for f in factors] if transposed else factors[::-1])
            ]
            for factors in merged
        ]
        self._sizes = [factors[0].shape[1] for factors in self._axes]
        results = [factors[-1].shape[0] for factors in self._axes]
        self._widths = [
            math.prod(results[: axis + 1] + self._sizes[axis + 1 :]) for axis in range(len(results))
        ]
        self.width = self._widths[-1]

    def apply(self, source: Floats, target: Floats) -> None:
        """Multiply each row of `source` into `target`; both are contiguous."""
        room = len(source) * max(self._widths)
        # The target doubles as scratch where it is large enough: fresh memory is slow to touch.
        scratch = [np.empty(room), target.ravel() if room == target.size else np.empty(room)]
        for axis, (factors, width) in enumerate(zip(self._axes, self._widths, strict=True)):
            left = len(self._axes) - axis
            out = target if left == 1 else scratch[left % 2][: len(target) * width]
            multiply = _dense if _is_dense(factors[0]) else _sparse
            multiply(factors, self._sizes[axis:], source, out)
            source = out


def _is_dense(factor: object) -> bool:
    return isinstance(factor, np.ndarray)


def _dense(factors: Factors, sizes: list[int], source: Floats, out: Floats) -> None:
    matrix, size, after = factors[0], sizes[0], sizes[1:]
    if not after:
        source, out = source.reshape(-1, size), out.reshape(-1, len(matrix))
        for first in range(0, len(source), _PANEL):
            rows = slice(first, first + _PANEL)
            np.matmul(source[rows], matrix.T, out=out[rows])
        return
    width = _panel(after)
    panels = (math.prod(after) // width, width)
    given = source.reshape(-1, size, *panels).swapaxes(1, 2)
    np.matmul(matrix, given, out=out.reshape(-1, len(matrix), *panels).swapaxes(1, 2))


def _sparse(factors: Factors, sizes: list[int], source: Floats, out: Floats) -> None:
    after = math.prod(sizes[1:])
    first_axis = source.reshape(-1, sizes[0], after).swapaxes(0, 1)
    block = np.ascontiguousarray(first_axis).reshape(sizes[0], -1)
    for factor in factors:
        block = _sparse_product(factor.indptr, factor.indices, factor.data, block)
    view = out.reshape(-1, len(block), after).swapaxes(0, 1)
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
