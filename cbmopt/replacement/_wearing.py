"""One period of wear, applied group by group so that the plant's matrix is never formed."""

from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from cbmopt._core.threads import in_threads
from cbmopt.mdp._process import Indices, Mask, Vector
from cbmopt.replacement._group_wear import Factors, group_factors, restricted
from cbmopt.replacement._space import Space

_MERGED_SIZE = 32  # neighbouring groups this small go in one pass
_BATCH = 1 << 14


class Wearing:
    """The wear of the whole plant. Stock is untouched, so each stock state is a separate slice.

    Args:
        space: The plant's states.
        matrices: For each group, one member's matrix at each speed.
        speeds: Which speed holds in each post-decision wear state; None if there is only one.
    """

    def __init__(self, space: Space, matrices: list[list[Vector]], speeds: Indices | None) -> None:
        self._shape, self._threads = (space.stock.size, space.n_wear), space.threads
        by_speed = zip(*map(group_factors, space.groups, matrices), strict=True)
        self._cases: list[tuple[Mask | None, list[Factors]]] = []
        for number, groups in enumerate(by_speed):
            if speeds is None:
                self._cases.append((None, list(groups)))
                continue
            states = np.flatnonzero(speeds == number)
            needed = [
                restricted(factors, np.unique(states // stride % group.size))
                for factors, group, stride in zip(groups, space.groups, space.strides, strict=True)
            ]
            self._cases.append((speeds == number, needed))

    def matrix(self) -> sparse.csr_array:
        """The plant's matrix after all, for the LP and for small plants."""
        total: Any = sparse.csr_array((self._shape[1],) * 2)
        for states, groups in self._cases:
            whole = [sparse.csr_array(reduce(lambda a, b: a @ b, factors)) for factors in groups]
            joint = reduce(lambda a, b: sparse.kron(a, b, format="csr"), whole)
            total += joint if states is None else sparse.diags_array(states * 1.0) @ joint
        matrix = sparse.csr_array(sparse.kron(sparse.eye_array(self._shape[0]), total, "csr"))
        matrix.eliminate_zeros()
        return matrix

    def expect(self, values: Vector) -> Vector:
        return self._apply(values, forward=False)

    def spread(self, mass: Vector) -> Vector:
        return self._apply(mass, forward=True)

    @cached_property
    def _passes(self) -> dict[bool, list[list[Factors]]]:
        """By direction and case, the matrices to apply along each axis, in order."""
        merged = [_merged(groups) for _, groups in self._cases]
        return {
            False: [[axis[::-1] for axis in axes] for axes in merged],
            True: [[[factor.T for factor in axis] for axis in axes] for axes in merged],
        }

    def _apply(self, vector: Vector, forward: bool) -> Vector:
        source, passes = vector.reshape(self._shape), self._passes[forward]
        target = np.empty(self._shape)
        step = max(1, _BATCH // self._shape[1])
        batches = [slice(first, first + step) for first in range(0, len(source), step)]
        threads = min(self._threads, len(batches))

        def work(thread: int) -> None:
            for batch in batches[thread::threads]:
                self._apply_batch(source[batch], target[batch], passes, forward)

        in_threads(work, range(threads))
        return target.ravel()

    def _apply_batch(
        self, source: Vector, target: Vector, passes: list[list[Factors]], forward: bool
    ) -> None:
        if forward and not source.any():  # a policy often leaves whole stock states unvisited
            target[:] = 0
            return
        if self._cases[0][0] is None:
            _along_axes(source, passes[0], target)
            return
        target[:] = 0
        for (states, _), axes in zip(self._cases, passes, strict=True):
            assert states is not None
            if not forward:
                np.copyto(target, _along_axes(source, axes), where=states)
            elif (part := source * states).any():
                target += _along_axes(part, axes)


def _along_axes(block: Vector, axes: list[Factors], out: Vector | None = None) -> Vector:
    """Each product moves the last axis to the front, so no pass needs a transposed copy."""
    slices = len(block)
    for factors in axes[::-1]:
        block = block.reshape(-1, factors[0].shape[1]).T
        last = factors is axes[0] and isinstance(factors[0], np.ndarray)
        if last and slices == 1 and out is not None:
            return np.asarray(np.matmul(factors[0], block, out=out.reshape(block.shape)))
        for factor in factors:
            block = factor @ block
    block = block.reshape(-1, slices).T
    if out is not None:
        out[:] = block
    return block


def _merged(groups: list[Factors]) -> list[Factors]:
    axes = groups[:1]
    for factors in groups[1:]:
        if axes[-1][0].shape[0] * factors[0].shape[0] <= _MERGED_SIZE:
            axes[-1] = [np.kron(axes[-1][0], factors[0])]
        else:
            axes.append(factors)
    return axes
