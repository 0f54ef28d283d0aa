"""Demand as a layered graph: the one form that every method works on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from cbmopt._core.arrays import Floats, Ints

_MOST_DENSE_ENTRIES = 128 * 128


@dataclass(frozen=True, eq=False)
class DemandGraph:
    """A node is all that is known about demand in one period. Arrays hold nodes on the last axis.

    Attributes:
        demand: Per period, the demand at each node.
        names: Per period, the number by which users know each node, in rising order.
        first: The probability of each node of period 0.
        steps: Per period but the last, the chance of each next node given this one.
    """

    demand: Sequence[Floats]
    names: Sequence[Ints]
    first: Floats
    steps: Sequence[sparse.csr_array]

    @classmethod
    def of_paths(cls, paths: Floats) -> Self:
        """Equally likely rows of demand, each known in full from the start."""
        count, periods = paths.shape
        stay = sparse.eye_array(count, format="csr")
        return cls(
            list(paths.T),
            [np.arange(count)] * periods,
            np.full(count, 1 / count),
            [stay] * (periods - 1),
        )

    @classmethod
    def of_chain(cls, demand: Floats, first: Floats, step: Floats) -> Self:
        """The part of a Markov chain that can be reached. `demand` is by period and level."""
        moves = sparse.csr_array(step)
        names, steps = [np.flatnonzero(first)], []
        for _ in demand[1:]:
            onward = moves[names[-1]]
            names.append(np.unique(onward.indices).astype(np.int64))
            steps.append(onward[:, names[-1]])
        levels = [row[reached] for row, reached in zip(demand, names, strict=True)]
        return cls(levels, names, first[names[0]], steps)

    @classmethod
    def of_scenarios(cls, paths: Floats, weights: Floats) -> Self:
        """The tree that merges equal histories. A node is named after its first scenario."""
        rows = np.flatnonzero(weights)
        demand, names, steps = [], [], []
        parent, parent_mass = np.zeros(len(rows), dtype=np.int64), np.ones(1)
        for column in paths[rows].T:
            history = parent * len(rows) + np.unique(column, return_inverse=True)[1]
            _, earliest, group = np.unique(history, return_index=True, return_inverse=True)
            leaders, node = np.unique(earliest[group], return_inverse=True)
            mass = np.bincount(node, weights[rows])
            chances = mass / parent_mass[parent[leaders]]
            steps.append(sparse.csr_array((chances, (parent[leaders], np.arange(len(mass))))))
            demand.append(column[leaders])
            names.append(rows[leaders])
            parent, parent_mass = node, np.asarray(mass, dtype=float)
        return cls(demand, names, steps[0].toarray()[0], steps[1:])

    @property
    def periods(self) -> int:
        return len(self.demand)

    @cached_property
    def probabilities(self) -> list[Floats]:
        """Per period, the probability of each node."""
        layers = [self.first]
        for period in range(self.periods - 1):
            layers.append(self.advance(period, layers[-1]))
        return layers

    @cached_property
    def mean(self) -> Floats:
        """Expected demand in each period."""
        return np.array([p @ z for p, z in zip(self.probabilities, self.demand, strict=True)])

    @cached_property
    def path_count(self) -> float:
        """How many scenarios there are, counted up to 1e100."""
        ways = np.ones(len(self.first))
        for step in self.steps:
            ways = np.minimum(ways @ (step > 0), 1e100)
        return float(ways.sum())

    def expect(self, period: int, values: Floats) -> Floats:
        """The mean of `values` at the next period's nodes, given each node of `period`."""
        step = self._operators[period]
        return values if step is None else _times(values, step.T)

    def advance(self, period: int, mass: Floats) -> Floats:
        """Where probability `mass` on the nodes of `period` lies one period later."""
        step = self._operators[period]
        return mass if step is None else _times(mass, step)

    def all_paths(self) -> tuple[Ints, Floats]:
        """Every scenario as a row of nodes, and its probability."""
        paths, weights = np.arange(len(self.first))[:, None], self.first
        for step in self.steps:
            onward = sparse.coo_array(step[paths[:, -1]])
            paths = np.column_stack([paths[onward.row], onward.col])
            weights = weights[onward.row] * onward.data
        return paths, weights

    def sample_paths(self, count: int, rng: np.random.Generator) -> Ints:
        """Random scenarios, as rows of nodes."""
        nodes = [rng.choice(len(self.first), size=count, p=self.first)]
        for step in self.steps:
            nodes.append(draw(step, nodes[-1], rng))
        return np.column_stack(nodes)

    def along(self, paths: Ints) -> Floats:
        """The demand on rows of nodes."""
        return np.column_stack([z[nodes] for z, nodes in zip(self.demand, paths.T, strict=True)])

    @cached_property
    def _operators(self) -> list[Any]:
        """Each step in the form that multiplies fastest; None where it changes nothing."""

        def fastest(step: sparse.csr_array) -> Any:
            rows, columns = step.shape
            if rows == columns == step.nnz and (step.diagonal() == 1).all():
                return None
            return step.toarray() if rows * columns <= _MOST_DENSE_ENTRIES else step

        return [fastest(step) for step in self.steps]


def draw(chances: sparse.csr_array, rows: Ints, rng: np.random.Generator) -> Ints:
    """For each of `rows`, a column drawn with the chances in that row."""
    edges = np.concatenate([[0], np.cumsum(chances.data)])
    start, stop = chances.indptr[rows], chances.indptr[rows + 1]
    entry = np.searchsorted(edges, edges[start] + rng.random(len(rows)), side="right") - 1
    return np.asarray(chances.indices[np.minimum(entry, stop - 1)], dtype=np.int64)


def _times(values: Floats, matrix: Any) -> Floats:
    product = values.reshape(-1, values.shape[-1]) @ matrix
    return np.ascontiguousarray(product).reshape(*values.shape[:-1], matrix.shape[1])
