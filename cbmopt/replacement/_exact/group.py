"""Interchangeable units, tracked only as how many are in each condition.

A unit is one component, or a train of several. Its condition is a number with a digit for each of
its components. Arrays of real conditions and jobs have the shape (rows, units, components).
"""

import math
from functools import cached_property
from itertools import product

import numpy as np

from cbmopt._core.arrays import Ints
from cbmopt.replacement._exact.counting import (
    Multisets,
    binomials,
    count_shares,
    member_ranks,
    strides_of,
)
from cbmopt.replacement._model.kind import Kind

# The members of each unit, by their position in the plant.
Units = tuple[tuple[int, ...], ...]


class Numbering:
    """The states of a group whose components range from these `lowest` conditions to failed."""

    def __init__(self, count: int, kinds: list[Kind], lowest: list[int]) -> None:
        self.shape = [kind.top + 1 - low for kind, low in zip(kinds, lowest, strict=True)]
        self._lowest, self._strides = np.array(lowest), np.array(strides_of(self.shape))
        self.states = Multisets(count, math.prod(self.shape))
        self.size = self.states.size

    @cached_property
    def conditions(self) -> Ints:
        """The components' conditions in each condition of a unit."""
        return np.asarray(np.indices(self.shape).reshape(len(self.shape), -1).T + self._lowest)

    def of_units(self, conditions: Ints) -> Ints:
        if len(self.shape) == 1:
            return np.asarray(conditions[..., 0] - self._lowest[0])
        return np.asarray((conditions - self._lowest) @ self._strides)

    def index(self, conditions: Ints) -> Ints:
        return self.states.index(self.of_units(conditions))

    def describe(self, states: Ints) -> Ints:
        """The real conditions in these states, worst unit first."""
        return self._table.take(states, axis=0)

    @cached_property
    def _table(self) -> Ints:
        return self.conditions[self.states.members]

    def within(self, wider: "Numbering") -> Ints:
        """The number that each state has in a numbering with more conditions."""
        return np.arange(self.size) if wider.size == self.size else wider.index(self._table)


class Group:
    """A unit's option is a job, or none, for each of its components; option 0 is no job at all.

    A plan is what all units do. Units in the same condition form a run, whose options are ranked
    as a multiset. The plan's number has those ranks as its digits, the worst run's being the last.

    Attributes:
        seen: Its states at the start of a period.
        settled: Its states once instant jobs have taken effect.
        decided: Its states just after the decision.
    """

    def __init__(self, units: Units, members: tuple[Kind, ...]) -> None:
        self.units, self.count = np.array(units), len(units)
        self.kinds = kinds = [members[member] for member in units[0]]
        known: dict[tuple[int, ...], Numbering] = {}

        def numbering(lowest: list[int]) -> Numbering:
            return known.get(key := tuple(lowest)) or known.setdefault(
                key, Numbering(self.count, kinds, lowest)
            )

        self.seen = numbering([kind.lowest_seen for kind in kinds])
        self.settled = numbering([kind.lowest_settled for kind in kinds])
        self.decided = numbering([kind.lowest for kind in kinds])
        self.most_options = math.prod(int(kind.allowed.sum(axis=1).max()) for kind in kinds)

    @cached_property
    def most_plans(self) -> int:
        """In any one state. They are most where the units are spread evenly."""
        runs = min(self.count, self.seen.states.bins)
        each, longer = divmod(self.count, runs)
        ways = [count_shares(each + extra, self.most_options) for extra in (0, 1)]
        return int(ways[0] ** (runs - longer) * ways[1] ** longer)

    @cached_property
    def _jobs(self) -> Ints:
        """Every combination of jobs for one unit, allowed or not."""
        return np.array(list(product(*(range(1 + len(kind.jobs)) for kind in self.kinds))))

    @cached_property
    def _is_option(self) -> Ints:
        allowed = np.ones((self.seen.states.bins, len(self._jobs)), dtype=np.int64)
        for kind, conditions, jobs in zip(
            self.kinds, self.seen.conditions.T, self._jobs.T, strict=True
        ):
            allowed &= kind.allowed[conditions - kind.lowest][:, jobs]
        return allowed

    @cached_property
    def n_options(self) -> Ints:
        """In each condition of a unit."""
        return np.asarray(self._is_option.sum(axis=1))

    @cached_property
    def options(self) -> Ints:
        """The jobs of each option in each condition of a unit; past `n_options`, none."""
        first = np.argsort(-self._is_option, axis=1, kind="stable")[:, : self.most_options]
        return np.asarray(self._jobs[first * np.take_along_axis(self._is_option, first, axis=1)])

    @cached_property
    def _option_numbers(self) -> Ints:
        return np.asarray(self._is_option.cumsum(axis=1) - 1)

    def plan_of(self, conditions: Ints, jobs: Ints) -> Ints:
        """The number of each row's plan."""
        units = self.seen.of_units(conditions)
        combination = jobs @ np.array(strides_of([1 + len(kind.jobs) for kind in self.kinds]))
        options = self._option_numbers[units, combination]
        if self.count == 1:
            return np.asarray(options[:, 0])
        units, options = np.divmod(
            -np.sort(-units * self.most_options - options), self.most_options
        )
        place, value, _ = self._runs(units)
        ranks, last = member_ranks(self.count, self.most_options), self.n_options[units] - 1
        return np.asarray((value * (ranks[place, last] - ranks[place, last - options])).sum(axis=1))

    def jobs_of(self, conditions: Ints, plans: Ints) -> Ints:
        """The jobs in each row's plan. Of units in the same condition, the first goes first."""
        units = self.seen.of_units(conditions)
        if self.count == 1:
            return np.asarray(self.options[units, plans[:, None]])
        order = np.argsort(-units, axis=1, kind="stable")
        ranked = np.take_along_axis(units, order, axis=1)
        place, value, end = self._runs(ranked)
        rest, options = plans[:, None] % end // value, np.zeros_like(units)
        table, depth = binomials(self.count, self.most_options - 1), self.n_options[ranked] - 1
        for d in reversed(range(len(table))):
            tail = (np.searchsorted(table[d], rest, side="right") - 1) * (d < depth)
            rest = rest - table[d, tail]
            options += place < tail
        np.put_along_axis(options, order, options.copy(), axis=1)
        return np.asarray(self.options[units, options])

    @cached_property
    def run_plans(self) -> Ints:
        """How many plans a run has, by its number of options less one, and its length."""
        lengths, options = range(self.count + 1), range(1, self.most_options + 1)
        return np.array([[count_shares(length, n) for length in lengths] for n in options])

    def _runs(self, units: Ints) -> tuple[Ints, Ints, Ints]:
        """For units sorted worst first: each one's place in its run, and the place values of
        that run's digit and of the next.
        """
        position = np.arange(self.count)
        begins = np.diff(units, axis=1, prepend=-1) != 0
        ends = np.roll(begins, -1, axis=1)
        place = position - np.maximum.accumulate(position * begins, axis=1)
        radix = np.where(ends, self.run_plans[self.n_options[units] - 1, place + 1], 1)
        through = radix.cumprod(axis=1)
        end = np.minimum.accumulate(np.where(ends, through, through[:, -1:])[:, ::-1], axis=1)
        return place, through // radix, end[:, ::-1]
