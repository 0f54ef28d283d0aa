"""One period of wear, applied group by group so that the plant's matrix is never formed."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse, special

from cbmopt.mdp._process import Indices, Mask, Vector
from cbmopt.replacement._counts import all_shares, count_shares, rank
from cbmopt.replacement._group import Group
from cbmopt.replacement._threads import in_threads, thread_count

# A group's matrix as a product of dense or sparse ones; the first listed happens first.
Factors = list[Any]

_DENSE_SIZE = 500  # up to here one dense product beats a chain of sparse ones
_MERGED_SIZE = 32  # neighbouring groups this small go in one pass
_BATCH = 1 << 16


def never_recovers(matrix: Vector) -> bool:
    return not np.tril(matrix, -1).any()


def group_factors(group: Group, matrices: Sequence[Vector]) -> list[Factors]:
    """The matrix of a whole group, for each of these matrices of one member."""
    if group.count == 1:
        return [[matrix] for matrix in matrices]
    if not all(map(never_recovers, matrices)):
        return [[_member_by_member(group.count, matrix)] for matrix in matrices]
    chains = _level_by_level(group, np.array(matrices))
    if group.size > _DENSE_SIZE:
        return chains
    return [[reduce(lambda m, f: f @ m, chain[::-1], np.eye(group.size))] for chain in chains]


def _level_by_level(group: Group, matrices: Vector) -> list[Factors]:
    """Move the members of each level in turn, from the top, so that none moves twice.

    A level's members leave for a few target levels at a time, which keeps each factor sparse.
    """
    chains: list[Factors] = [[sparse.eye_array(group.size, format="csr")] for _ in matrices]
    width = group.n_levels if group.count <= 2 else 1
    for level in range(group.n_levels - 2, -1, -1):
        ahead = level + 1 + np.flatnonzero(matrices[:, level, level + 1 :].any(axis=0))
        for end in range(ahead.size, 0, -width):
            targets = ahead[max(0, end - width) : end]
            stay = matrices[:, level, : targets[0]].sum(axis=1)
            chances = np.column_stack([stay, matrices[:, level, targets]])
            chances[chances.sum(axis=1) == 0, 0] = 1
            chances /= chances.sum(axis=1, keepdims=True)
            moves = _scatter(group, np.append(level, targets), chances)
            for chain, factor in zip(chains, moves, strict=True):
                chain.append(factor)
    return [chain[1:] or chain for chain in chains]


def _scatter(group: Group, levels: Indices, chances: Vector) -> Factors:
    """Members at `levels[0]` spread multinomially over `levels`, by each row of `chances`."""
    rows, columns, data = [], [], []
    for movers in range(group.count + 1):
        states = np.flatnonzero(group.counts[:, levels[0]] == movers)
        outcomes = all_shares(movers, levels.size)
        ways = special.gammaln(movers + 1) - special.gammaln(outcomes + 1).sum(axis=1)
        probability = np.exp(ways + special.xlogy(outcomes, chances[:, None]).sum(axis=2))
        probability /= probability.sum(axis=1, keepdims=True)
        rows.append(np.repeat(states, len(outcomes)))
        data.append(np.tile(probability, states.size))
        if not movers:
            columns.append(states)
            continue
        after = group.counts[rows[-1]]
        after[:, levels[0]] = 0
        after[:, levels] += np.tile(outcomes, (states.size, 1))
        columns.append(rank(after, group.count))
    where = (np.concatenate(rows), np.concatenate(columns))
    return [sparse.csr_array((each, where), (group.size,) * 2) for each in np.hstack(data)]


def _member_by_member(count: int, matrix: Vector) -> Vector:
    """The matrix of `count` members, built by adding one at a time; levels may fall too."""
    levels = len(matrix)
    joint, unit = matrix, np.eye(levels, dtype=np.int64)
    for total in range(2, count + 1):
        fewer, counts = all_shares(total - 1, levels), all_shares(total, levels)
        added = (counts > 0).argmax(axis=1)
        others = joint[rank(counts - unit[added], total - 1)]
        joint = np.zeros((count_shares(total, levels),) * 2)
        for level in range(levels):
            joint[:, rank(fewer + unit[level], total)] += matrix[added, level, None] * others
    return joint


class Wearing:
    """The wear of the whole plant. Stock is untouched, so each stock state is a separate slice.

    Args:
        cases: The post-decision wear states that share a speed (None for all of them), and
            each group's factors at that speed.
    """

    def __init__(
        self, cases: list[tuple[Mask | None, list[Factors]]], shape: tuple[int, int]
    ) -> None:
        self._cases, self._shape = cases, shape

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
        threads = thread_count(vector.size, len(batches))

        def work(thread: int) -> None:
            for batch in batches[thread::threads]:
                self._apply_batch(source[batch], target[batch], passes, forward)

        in_threads(work, threads)
        return target.ravel()

    def _apply_batch(
        self, source: Vector, target: Vector, passes: list[list[Factors]], forward: bool
    ) -> None:
        if self._cases[0][0] is None:
            # A policy often leaves whole stock states unvisited.
            unvisited = forward and not source.any()
            target[:] = 0 if unvisited else _along_axes(source, passes[0])
            return
        target[:] = 0
        for (states, _), axes in zip(self._cases, passes, strict=True):
            assert states is not None
            if not forward:
                np.copyto(target, _along_axes(source, axes), where=states)
            elif (part := source * states).any():
                target += _along_axes(part, axes)


def _along_axes(block: Vector, axes: list[Factors]) -> Vector:
    """Each product moves the last axis to the front, so no pass needs a transposed copy."""
    slices = len(block)
    for factors in axes[::-1]:
        block = block.reshape(-1, factors[0].shape[0]).T
        for factor in factors:
            block = factor @ block
    return block.reshape(-1, slices).T


def _merged(groups: list[Factors]) -> list[Factors]:
    axes = groups[:1]
    for factors in groups[1:]:
        if axes[-1][0].shape[0] * factors[0].shape[0] <= _MERGED_SIZE:
            axes[-1] = [np.kron(axes[-1][0], factors[0])]
        else:
            axes.append(factors)
    return axes
