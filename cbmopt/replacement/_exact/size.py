"""How large a model is, worked out before anything is allocated."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from cbmopt._core.results import Report, Reported
from cbmopt.errors import TooLargeError
from cbmopt.mdp.engine import STATES_KEPT
from cbmopt.replacement._exact.counting import count_shares
from cbmopt.replacement._exact.group_wear import never_recovers
from cbmopt.replacement._exact.lumping import members_of
from cbmopt.replacement._exact.space import ORDER_SHIFT, Space

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

SMALL = 50_000  # pairs or transitions; up to here, listing and factorising beats sweeping
_CHEAP_LP = 20_000
_COLUMNS = 25

# Bytes, measured. Those per state cover the Krylov solver's vectors, which slow wear needs.
_PER_STATE = 130
_PER_WEAR_STATE = 56
_PER_SCRATCH_VALUE = 32
_PER_PAIR = 200
_PER_LP_VARIABLE = 1800
_PER_LP_COEFFICIENT = 250


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Size(Reported):
    """The size of a replacement problem.

    Attributes:
        states: States once interchangeable components are lumped.
        unreduced_states: States without lumping.
        pairs: State-action pairs, which are the variables of the full LP.
        transitions: The most transition probabilities that the full LP would hold.
        max_position: The stock limit that these figures assume.
        memory: Gigabytes needed to solve it by the default method.
        lp_memory: Gigabytes needed for the full LP.
        memory_limit: Gigabytes allowed.
    """

    states: int
    unreduced_states: int
    pairs: int
    transitions: int
    max_position: int | None
    memory: float
    lp_memory: float
    memory_limit: float
    _space: Space
    _guessed: bool

    @property
    def _is_small(self) -> bool:
        return max(self.pairs, self.transitions) <= SMALL

    @property
    def _lp_is_cheap(self) -> bool:
        return self._is_small and self.pairs + self.transitions <= _CHEAP_LP

    @property
    def fits(self) -> bool:
        """Whether it is within the memory limit."""
        return self.memory <= self.memory_limit and self.states < 1 << ORDER_SHIFT

    def _check(self, *, listed: bool = False, lp: bool = False) -> None:
        """Refuse a model past the limit: as it is, with its pairs `listed`, or as a full `lp`."""
        limit = f"above the memory_limit of {self.memory_limit:g} GB"
        if not self.fits:
            raise TooLargeError(
                f"the model has {_count(self.states)} states and needs about "
                f"{self.memory:.3g} GB, {limit}. To shrink it: {'; '.join(self._remedies())}. "
                "Or raise memory_limit."
            )
        if lp and self.lp_memory > self.memory_limit:
            raise TooLargeError(
                f"the full LP has {_count(self.states)} states and {_count(self.pairs)} variables, "
                f"and needs about {self.lp_memory:.3g} GB, {limit}. Use method auto or "
                "column-generation, with constraints on measures."
            )
        if listed and self.memory + _gigabytes(self.pairs * _PER_PAIR) > self.memory_limit:
            raise TooLargeError(
                f"a measure of the action must list all {_count(self.pairs)} state-action pairs, "
                f"which is {limit}. Use built-in measures or one of the state alone."
            )

    def _remedies(self) -> list[str]:
        space, stock = self._space, self._space.stock
        remedies = [f"use fewer wear levels (now up to {max(space.n_levels)})"]
        if len(space.groups) > 1:
            remedies.append(
                "give near-identical components the same wear and costs, so that they are lumped "
                f"(now {len(space.groups)} kinds), or split the plant"
            )
        else:
            remedies.append("split the plant")
        if stock.pooled:
            remedies.append(
                f"lower max_position (now {stock.limit}) or take longer periods, so that lead_time "
                f"(now {stock.lead_time}) is fewer of them; stock multiplies the states by "
                f"{_count(stock.size)}"
            )
        return remedies

    def _report(self) -> Report:
        facts = {
            "states": f"{_count(self.states)} ({_count(self.unreduced_states)} before lumping)",
            "state-action pairs": _count(self.pairs),
            "memory": f"{self.memory:.3g} GB of {self.memory_limit:g} allowed",
            "memory for the full LP": f"{self.lp_memory:.3g} GB",
        }
        if self.max_position is not None:
            facts["max_position"] = str(self.max_position)
        guessed = ["max_position is a first guess; the search may raise it."] * self._guessed
        return Report("Model size", facts, notes=guessed)


def size_of(problem: "ReplacementProblem", space: Space) -> Size:
    members, stock = members_of(problem), space.stock
    speeds = len(members) if problem.load_sharing else 1
    transitions, tables = stock.size, 8 * stock.size * (stock.limit + 4 * stock.lead_time + 1)
    for group in space.groups:
        matrix, top = members[group.members[0]].matrix(), group.n_levels - 1
        tables += 8 * group.size * (group.n_levels * (2 + min(group.count, top)) + 4 * group.count)
        if group.count == 1:
            transitions *= int(np.count_nonzero(matrix))
            tables += 8 * speeds * group.size**2
        elif never_recovers(matrix):
            # The pairs of states of which one is no better than the other.
            transitions *= group.size * math.comb(group.count + top + 1, top) // (top + 1)
            tables += 8 * speeds * group.size * top * (group.count + top + 4)
        else:
            transitions *= group.size**2
            tables += 8 * (speeds + 3) * group.size**2
    scratch = min(space.threads, stock.size) * (stock.capacity + 1) * _PER_SCRATCH_VALUE
    memory = space.n_states * _PER_STATE + space.n_wear * (_PER_WEAR_STATE + speeds + scratch)
    if problem.min_availability:  # column generation keeps policies, each with its distribution
        memory += 16 * min(_COLUMNS * space.n_states, STATES_KEPT + 3 * space.n_states)
    pairs = _count_pairs(space)
    lp = (pairs + space.n_states) * _PER_LP_VARIABLE + transitions * _PER_LP_COEFFICIENT
    return Size(
        states=space.n_states,
        unreduced_states=space.n_unreduced,
        pairs=pairs,
        transitions=transitions,
        max_position=stock.limit if stock.pooled else None,
        memory=_gigabytes(memory + tables),
        lp_memory=_gigabytes(memory + tables + lp),
        memory_limit=problem.memory_limit,
        _space=space,
        _guessed=problem.spares is not None and problem.spares.max_position is None,
    )


def _count_pairs(space: Space) -> int:
    """With free ordering; an (s, S) rule leaves fewer."""
    stock, most = space.stock, space.most_replaced
    if not stock.pooled:
        return math.prod(count_shares(g.count, 2 * g.n_levels) for g in space.groups)
    ways = np.ones(1, dtype=object)  # by the number replaced, over all wear states
    for group in space.groups:
        own = [
            count_shares(number, group.n_levels)
            * count_shares(group.count - number, group.n_levels)
            for number in range(min(group.count, most) + 1)
        ]
        ways = np.convolve(ways, np.array(own, dtype=object))[: most + 1]
    total = 0
    for number, wear in enumerate(ways):
        # Stock left after replacing, times the orders that still fit.
        rest = stock.capacity - number
        total += wear * (
            count_shares(rest, stock.lead_time + 2)
            + number * count_shares(rest, stock.lead_time + 1)
        )
    return total


def _gigabytes(size: int) -> float:
    return min(size, 10**300) / 1e9


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"{Decimal(number):.2e}"
