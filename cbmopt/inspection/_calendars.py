"""Inspection calendars, and which of them the limits allow."""

import reprlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath
from typing import Any, Self

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Flags, Ints
from cbmopt.errors import InputError

Plan = tuple[int, ...]
Arc = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Calendars:
    """A calendar is a path of arcs from period 0 to the horizon, one arc per inspection.

    Attributes:
        allowed: Whether an inspection in period k may be followed by the next in j, by [k, j].
        fewest: The least number of inspections.
        most: The greatest number of inspections.
    """

    allowed: Flags
    fewest: int
    most: int

    @property
    def periods(self) -> int:
        return len(self.allowed) - 1

    @cached_property
    def reaches(self) -> Flags:
        """By [k, c]: whether a path of c arcs leads to period k."""
        reaches = np.zeros_like(self.allowed)
        reaches[0, 0] = True
        for period in range(1, len(reaches)):
            reaches[period, 1:] = reaches[self.allowed[:, period], :-1].any(axis=0)
        return reaches

    @cached_property
    def completes(self) -> Flags:
        """By [k, c]: whether c inspections from period k onwards can end an allowed calendar."""
        total = np.add.outer(*[np.arange(len(self.allowed))] * 2)
        return np.asarray(self.reaches @ ((self.fewest <= total) & (total <= self.most)))

    @classmethod
    def of_arcs(cls, arcs: Iterable[Arc], periods: int) -> Self:
        """Every calendar that these arcs can make."""
        allowed = np.zeros((periods + 1, periods + 1), dtype=bool)
        for arc in arcs:
            allowed[arc] = True
        return cls(allowed, 1, periods)

    def counts(self) -> list[int]:
        """The numbers of inspections that the arcs make possible, in rising order."""
        return [int(count) for count in np.flatnonzero(self.reaches[-1])]

    @property
    def has_most(self) -> bool:
        return self.most < self.periods

    def one_more(self, counts: Ints) -> Ints:
        """Counts of inspections raised by one, but no further than the limits can tell apart."""
        return counts + 1 if self.has_most else np.minimum(counts + 1, self.fewest)

    def can_stand_in(self, count: int, other: int) -> bool:
        """Whether a tail of `count` inspections completes every calendar that `other` does."""
        return (count <= other or not self.has_most) and count >= min(other, self.fewest - 1)

    def fullest(self) -> Plan:
        """A calendar with as many inspections as allowed, spread as evenly as is easily done."""
        count = max(count for count in self.counts() if count <= self.most)
        dates = [self.periods]
        for before in reversed(range(count)):
            options = np.flatnonzero(self.allowed[:, dates[-1]] & self.reaches[:, before])
            dates.append(int(options[abs(options - before * self.periods / count).argmin()]))
        return plan_of(dates, self.periods)

    def arcs(self) -> list[Arc]:
        return [(k, j) for k, j in np.argwhere(self.allowed).tolist()]


def only(plan: Plan) -> Calendars:
    """The set that holds this calendar alone."""
    return Calendars.of_arcs(arcs_of(plan), len(plan))


def arcs_of(plan: Plan) -> list[Arc]:
    return list(pairwise([*np.flatnonzero(plan).tolist(), len(plan)]))


def plan_of(inspections: Iterable[int], periods: int) -> Plan:
    chosen = set(inspections)
    return tuple(int(period in chosen) for period in range(periods))


def digits(plan: Plan) -> str:
    return "".join(map(str, plan))


def is_calendar(given: object) -> bool:
    """Whether a policy is meant as a calendar. Text with a file's ending names a table."""
    if isinstance(given, str):
        return not PurePath(given).suffix[1:].isalpha()
    return isinstance(given, Sequence | np.ndarray | pd.Series | int)


def parse_plan(plan: Any, periods: int) -> Plan:
    """A calendar given as "100100" or as a 0 or 1 per period."""
    marks = list(plan) if isinstance(plan, Iterable) else []
    if len(marks) != periods or any(np.ndim(m) or m not in (0, 1, "0", "1") for m in marks):
        raise InputError(
            f"policy: {reprlib.repr(plan)} is not a calendar; give a 0 or 1 for each of the "
            f"{periods} periods, or a policy from solve() or read_policy()"
        )
    if not int(marks[0]):
        raise InputError("policy: every calendar starts with an inspection; make period 0 a 1")
    return tuple(map(int, marks))
