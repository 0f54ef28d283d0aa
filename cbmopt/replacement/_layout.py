"""A problem's components one by one, and which of them may be lumped."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from cbmopt.mdp._process import Vector
from cbmopt.replacement._parts import Component, level_costs
from cbmopt.replacement._space import Partition, Space
from cbmopt.replacement._stock import Stock
from cbmopt.wear import Wear

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem


@lru_cache(maxsize=256)
def _matrix(wear: Wear, speed: float) -> Vector:
    return wear.transition_matrix(speed)


@dataclass(frozen=True)
class Member:
    """One physical component."""

    name: str
    component: Component

    def matrix(self, speed: float = 1.0) -> Vector:
        return _matrix(self.component.wear, speed)

    @property
    def n_levels(self) -> int:
        return len(self.matrix())

    @cached_property
    def costs(self) -> tuple[Vector, Vector]:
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
    alike: dict[object, list[list[int]]] = {}
    for position, member in enumerate(members):
        key = (member.component.wear, *(costs.tobytes() for costs in member.costs))
        groups = alike.setdefault(key, [])
        for group in groups:
            if diagram.interchangeable(members[group[0]].name, member.name):
                group.append(position)
                break
        else:
            groups.append([position])
    return tuple(sorted(tuple(group) for groups in alike.values() for group in groups))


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
