"""The transition matrix of a lumped group, as a product of sparse factors."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse, special

from cbmopt._core.arrays import Floats, Ints
from cbmopt.replacement._exact.counting import all_shares, count_shares, rank
from cbmopt.replacement._exact.group import Group

# A matrix as a product of dense or sparse ones; the first listed happens first.
Factors = list[Any]

DENSE_SIZE = 500  # up to here one dense product beats a chain of sparse ones


def never_recovers(matrix: Floats) -> bool:
    return not np.tril(matrix, -1).any()


def group_factors(group: Group, matrices: Sequence[Floats]) -> list[Factors]:
    """The matrix of a whole group, for each of these matrices of one member."""
    if group.count == 1:
        return [[matrix] for matrix in matrices]
    if not all(map(never_recovers, matrices)):
        return [[_member_by_member(group.count, matrix)] for matrix in matrices]
    chains = _level_by_level(group, np.array(matrices))
    if group.size > DENSE_SIZE:
        return chains
    return [[reduce(lambda m, f: f @ m, chain[::-1], np.eye(group.size))] for chain in chains]


def _level_by_level(group: Group, matrices: Floats) -> list[Factors]:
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


def _scatter(group: Group, levels: Ints, chances: Floats) -> Factors:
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


def _member_by_member(count: int, matrix: Floats) -> Floats:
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


def restricted(factors: Factors, rows: Ints) -> Factors:
    """A cheaper product that is right in these rows; the others may be anything."""
    if len(factors) == 1:
        return factors
    size = factors[0].shape[0]
    kept = [sparse.eye_array(size, format="csr")[:, rows]]
    for number, factor in enumerate(factors, start=1):
        part = factor[rows]
        rows = np.unique(part.indices) if number < len(factors) else np.arange(size)
        part = part[:, rows]
        joined = kept[-1] @ part
        if joined.nnz <= kept[-1].nnz + part.nnz:
            kept[-1] = joined
        else:
            kept.append(part)
    return kept
