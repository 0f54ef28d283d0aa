"""How to solve, and the clock and progress bar of one solve."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, field_validator

from cbmopt._core.progress import progress_bar
from cbmopt._core.schema import NonNegative, Positive, Value, unknown
from cbmopt._core.threads import one_blas_thread
from cbmopt.mdp.process import Process
from cbmopt.solvers import Solver

DYNAMIC_METHODS = ("value-iteration", "policy-iteration")
METHODS = ("auto", "lp", "column-generation", *DYNAMIC_METHODS)

DAMPING = 0.05  # the chance of a fictitious idle period, which breaks any periodicity
EXACT = 1e-13  # the drift of a distribution that is settled to rounding

_MANY_STATES = 10_000
_SEARCH_SHARE = 0.5  # of a time limit; evaluating the policy found takes about as long again


class Settings(Value):
    """The arguments of `solve`."""

    method: str = "auto"
    solver: str = "highs"
    solver_options: Mapping[str, Any] | None = None
    time_limit: Positive | None = None
    gap: Annotated[NonNegative, Field(lt=1)] | None = None
    deterministic: bool = False
    damping: Annotated[NonNegative, Field(lt=1)] = DAMPING
    progress: bool = False

    @field_validator("method")
    @classmethod
    def _known(cls, method: str) -> str:
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        return method

    def door(self, **limits: float | None) -> Solver:
        """The solver, with a `time_limit` and `gap` for one call."""
        return Solver(name=self.solver, options=self.solver_options or {}, **limits)

    def gap_for(self, process: Process) -> float:
        """The relative gap at which to stop. Where more digits come cheaply, they are taken."""
        if self.gap is not None:
            return max(self.gap, 1e-12)
        return 1e-6 if process.n_states > _MANY_STATES else 1e-9

    def tolerance_for(self, process: Process) -> float:
        """How exactly policies are evaluated: well within the gap."""
        return min(max(1e-2 * self.gap_for(process), EXACT), 1e-8)


@dataclass
class Run:
    """One solve in progress."""

    settings: Settings
    deadline: float
    _bar: Any
    stage: str = ""

    @classmethod
    @contextmanager
    def started(cls, settings: Settings) -> Iterator[Self]:
        """Check the solver, then start the clock."""
        settings.door().check()
        deadline = time.monotonic() + _SEARCH_SHARE * (settings.time_limit or math.inf)
        with progress_bar("Solving", show=settings.progress) as bar, one_blas_thread():
            yield cls(settings, deadline, bar)

    @property
    def expired(self) -> bool:
        return time.monotonic() > self.deadline

    def report(self, lower: float, upper: float) -> None:
        """Show the current gap."""
        gap = (upper - lower) / (max(abs(lower), abs(upper)) or 1)
        self._bar.set_postfix_str(f"{self.stage}gap {gap:.1e}", refresh=False)
        self._bar.update()
