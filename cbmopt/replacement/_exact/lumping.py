"""A problem's components one by one, and which of them may be lumped."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt.replacement._exact.counting import count_shares
from cbmopt.replacement._exact.group_wear import DENSE_SIZE, never_recovers
from cbmopt.replacement._exact.space import Partition, Space
from cbmopt.replacement._exact.stock import Stock
from cbmopt.replacement._model.parts import Component, level_costs
from cbmopt.wear import Wear

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

_OVER_ALL = re.compile(r"series|parallel|k_of_n\(\d+\)")


@lru_cache(maxsize=256)
def _matrix(wear: Wear, speed: float) -> Floats:
    return wear.transition_matrix(speed)


@dataclass(frozen=True)
class Member:
    """One physical component."""

    name: str
    component: Component

    def matrix(self, speed: float = 1.0) -> Floats:
        return _matrix(self.component.wear, speed)

    @property
    def n_levels(self) -> int:
        return len(self.matrix())

    @cached_property
    def costs(self) -> tuple[Floats, Floats]:
        """Operating and replacement, at each level."""
        return level_costs(self.component, self.n_levels)

    @property
    def mean_life(self) -> float:
        """Periods from new to failed, roughly where failure may never come."""
        working = self.matrix()[:-1, :-1]
        identity = np.eye(len(working)) * (1 + 1e-9)
        return float(np.linalg.solve(identity - working, np.ones(len(working)))[0])


def members_of(problem: "ReplacementProblem") -> list[Member]:
    return [Member(name, part) for part in problem.components for name in part.members]


def speed(problem: "ReplacementProblem", working: int) -> float:
    """How fast components wear when `working` of them share the load."""
    return float(max(working, 1) ** -problem.load_sharing)


def lumps(problem: "ReplacementProblem") -> Partition:
    """Components alike in wear, costs and their role in the structure."""
    members, diagram = members_of(problem), problem.diagram
    symmetric = isinstance(problem.structure, str) and _OVER_ALL.fullmatch(problem.structure)
    alike: dict[object, list[list[int]]] = {}
    for position, member in enumerate(members):
        key = (member.component.wear, *(costs.tobytes() for costs in member.costs))
        groups = alike.setdefault(key, [])
        for group in groups:
            if symmetric or diagram.interchangeable(members[group[0]].name, member.name):
                group.append(position)
                break
        else:
            groups.append([position])
    partition: list[tuple[int, ...]] = []
    for group in chain.from_iterable(alike.values()):
        if _lumping_pays(len(group), members[group[0]].matrix()):
            partition.append(tuple(group))
        else:
            partition += [(member,) for member in group]
    return tuple(sorted(partition))


def _lumping_pays(count: int, matrix: Floats) -> bool:
    """A few components with many levels wear faster apart, in dense products, than lumped."""
    levels = len(matrix)
    size = count_shares(count, levels)
    if size <= DENSE_SIZE:
        return True
    passes = int(np.count_nonzero(np.triu(matrix, 1))) if never_recovers(matrix) else size // 15
    return bool(size * passes <= levels**count * (20 + count * levels // 7))


def space_of(
    problem: "ReplacementProblem", max_position: int | None, *, lump: bool = True
) -> Space:
    """The problem's states, with room for `max_position` spares."""
    members, spares = members_of(problem), problem.spares
    stock = Stock()
    if spares is not None:
        stock = Stock(spares.lead_time, max_position or 0, reorder_point=spares.reorder_point)
    names = tuple(member.name for member in members)
    space = Space(names, tuple(member.n_levels for member in members), lumps(problem), stock)
    return space if lump else space.unlumped()
