"""Build, edit, solve: the part of `to_lp()` that is the same for every MDP."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from cbmopt._core.schema import one_of
from cbmopt.errors import InfeasibleError, InputError, SolverError
from cbmopt.mdp._lp.column_generation import Relaxation, generate_columns, unconstrained
from cbmopt.mdp._lp.recovery import Outcome, conclude
from cbmopt.mdp.process import Process
from cbmopt.mdp.settings import DYNAMIC_METHODS, Run, Settings

if TYPE_CHECKING:
    from cbmopt.mdp._lp.occupancy import FullLP

R = TypeVar("R")


class OccupancyLP(ABC, Generic[R]):
    """An MDP as a Pyomo model that is open to edits.

    Attributes:
        model: The `ConcreteModel`. Add constraints on `measure(...)` or on `occupancy`.
    """

    def __init__(self, process: Process) -> None:
        from cbmopt.mdp._lp.program import Program

        self._process = process
        self._program = Program()
        self._full: FullLP | None = None
        self._pairs_in_use = False
        self.model: Any = self._program.model

    def measure(
        self, name: str, function: Callable[..., Any] | None = None, *, vectorised: bool = False
    ) -> Any:
        """The Pyomo variable for a long-run average per period.

        Args:
            name: A measure of the model, or a new name.
            function: Defines a new measure, as `function(state, action)` or `function(state)`.
            vectorised: Whether `function` takes many states at once, as arrays.
        """
        if function is not None:
            if name in self._process.names:
                raise InputError(f"there is already a measure {name!r}; choose another name")
            self._define(name, function, vectorised)
        else:
            one_of("measure", name, self._process.names)
        is_new = name not in self._program.linked
        variable = self.model.measure[name]
        if is_new and self._full:
            self._full.link(name)
        return variable

    @property
    def occupancy(self) -> Any:
        """The Pyomo variables for the share of time on each row of `pairs`."""
        self._use_pairs()
        return self._full_lp().block.occupancy

    @property
    def pairs(self) -> pd.DataFrame:
        """Every state and action, indexed as `occupancy` is."""
        self._use_pairs()
        self._full_lp()
        return self._describe_pairs()

    def solve(
        self,
        *,
        method: str = "auto",
        solver: str = "highs",
        solver_options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        gap: float | None = None,
        deterministic: bool = False,
        progress: bool = False,
    ) -> R:
        """The best policy under the model's constraints, with the shadow price of each.

        Args:
            method: "auto", "lp" or "column-generation".
            solver: highs, gurobi, cplex, xpress, or another that Pyomo knows.
            solver_options: The solver's own options.
            time_limit: Seconds.
            gap: The relative gap at which to stop.
            deterministic: Return a policy that never randomises.
            progress: Show the gap while solving.
        """
        settings = Settings(
            method=method,
            solver=solver,
            solver_options=solver_options,
            time_limit=time_limit,
            gap=gap,
            deterministic=deterministic,
            progress=progress,
        )
        if settings.method in DYNAMIC_METHODS:
            raise InputError(
                f"{method} cannot honour constraints; use auto, lp or column-generation"
            )
        with Run.started(settings) as run:
            return self._solve(run)

    def _solve(self, run: Run) -> R:
        self._program.check(self._process)
        edited = (self._full is not None and self._full.is_edited()) or not all(
            variable.is_continuous() for variable in self._program.side_variables()
        )
        if edited and run.settings.method == "column-generation":
            raise InputError(
                "column generation takes continuous constraints on measures, not on occupancies "
                "or integer variables; use method lp, or define a measure instead"
            )
        if edited:
            relaxed = unconstrained(self._process, run)
            self._program.calibrate(self._process, relaxed.objective)
        else:
            relaxed = self._relax(run)
        method = run.settings.method
        whole = method == "lp" or (method == "auto" and self._lists_cheaply())
        if method == "lp" and run.expired:
            raise SolverError("the time limit came before the LP was built; raise time_limit")
        full = self._full_lp() if edited or (whole and not run.expired) else None
        try:
            outcome = conclude(self._process, run, relaxed, self._program, full, edited=edited)
        except InfeasibleError as error:
            names = ", ".join(row.name for row in self._program.side_constraints())
            raise InfeasibleError(f"{error}: {names or 'the bounds on the variables'}") from None
        return self._result(outcome)

    def _relax(self, run: Run) -> Relaxation:
        return generate_columns(self._program, self._process, run)

    def _use_pairs(self) -> None:
        """From now on the user may refer to single pairs, so the process must stay as it is."""
        self._pairs_in_use = True

    def _switch_to(self, process: Process) -> None:
        """Put another process with the same measures behind the user's constraints."""
        if process is not self._process:
            self._process, self._full = process, None
            self.model.del_component("full")

    def _full_lp(self) -> "FullLP":
        from cbmopt.mdp._lp.occupancy import FullLP

        if self._full is None:
            self._check_lp_fits()
            self._full = FullLP(self._program, self._process)
        return self._full

    def _write_out_if_cheap(self) -> None:
        """So that `model` is a complete LP, which any Pyomo tool can take."""
        if self._lists_cheaply():
            self._full_lp()

    @abstractmethod
    def _lists_cheaply(self) -> bool:
        """Whether "auto" should solve the full LP."""

    @abstractmethod
    def _check_lp_fits(self) -> None: ...

    @abstractmethod
    def _define(self, name: str, function: Callable[..., Any], vectorised: bool) -> None: ...

    @abstractmethod
    def _describe_pairs(self) -> pd.DataFrame: ...

    @abstractmethod
    def _result(self, outcome: Outcome) -> R: ...
