"""The block diagram."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cbmopt._core.schema import PositiveCount, checked, unknown
from cbmopt.errors import InputError
from cbmopt.structure._blocks import Block, Gate, Input, Kind, component_name, merged
from cbmopt.structure._compile import decide
from cbmopt.structure._decision import Decisions, Flags
from cbmopt.structure._sets import MinimalSets, members_of_whole_sets, minimal_solutions


@dataclass(frozen=True)
class BlockDiagram:
    """Which components must work for a system to work."""

    components: tuple[str, ...]
    blocks: tuple[Block, ...]

    def is_up(self, working: ArrayLike) -> Flags:
        """Whether the system works in each state of `working`, of shape (..., components)."""
        states = np.asarray(working, dtype=bool)
        rows = states.reshape(-1, len(self.components))
        return self._function.evaluate(rows).reshape(states.shape[:-1])

    def is_running(self, working: ArrayLike) -> Flags:
        """Which components lie on a minimal path set with no failed member, in each state."""
        states = np.asarray(working, dtype=bool)
        rows = states.reshape(-1, len(self.components))
        return members_of_whole_sets(self._paths, rows).reshape(states.shape)

    def minimal_path_sets(self) -> MinimalSets:
        """The smallest sets of components that keep the system up."""
        return MinimalSets(self.components, self._paths, None)

    def minimal_cut_sets(self) -> MinimalSets:
        """The smallest sets of components whose failure brings the system down."""
        return MinimalSets(self.components, minimal_solutions(self._function.dual()), None)

    def structural_importance(self) -> "pd.Series[float]":
        """For each component, the share of the states of the others in which it decides."""
        half = np.full(len(self.components), 0.5)
        return pd.Series(self._function.derivatives(half, half), index=list(self.components))

    def interchangeable(self, a: str, b: str) -> bool:
        """Whether swapping components `a` and `b` leaves the structure function unchanged."""
        for name in (a, b):
            if name not in self.components:
                raise unknown("component", name, self.components)
        return self._function.symmetric(self.components.index(a), self.components.index(b))

    @cached_property
    def _function(self) -> Decisions:
        return decide(self.components, self.blocks)

    @cached_property
    def _paths(self) -> Decisions:
        return minimal_solutions(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.components, self.blocks)


def series(*blocks: str | BlockDiagram) -> BlockDiagram:
    """A diagram that works while all of `blocks` do."""
    return combine("series", blocks)


def parallel(*blocks: str | BlockDiagram) -> BlockDiagram:
    """A diagram that works while any of `blocks` does."""
    return combine("parallel", blocks)


def k_of_n(k: int, *blocks: str | BlockDiagram) -> BlockDiagram:
    """A diagram that works while at least `k` of `blocks` do."""
    return combine("k_of_n", blocks, checked("k", k, PositiveCount))


def combine(kind: Kind, items: Iterable[object], k: int | None = None) -> BlockDiagram:
    """One gate over names and diagrams."""
    parts = [item if isinstance(item, BlockDiagram) else component_name(item) for item in items]
    if not parts:
        raise InputError(f"{kind} has no blocks; give it at least one")
    blocks, tops = merged([part.blocks for part in parts if isinstance(part, BlockDiagram)])
    top = iter(tops)
    inputs: list[Input] = [part if isinstance(part, str) else next(top) for part in parts]
    names = [n for part in parts for n in ([part] if isinstance(part, str) else part.components)]
    return BlockDiagram(tuple(dict.fromkeys(names)), (*blocks, Gate(kind, tuple(inputs), k)))
