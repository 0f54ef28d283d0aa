"""Solving a Pyomo model with a solver chosen by name, and checking what it claims."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import NonNegative, Positive, Value
from cbmopt.errors import InfeasibleError, SolverError
from cbmopt.solvers._matrix import Answer, Matrix, compile_model

_DEFAULT_GAP = 1e-7
_WORST_RESIDUAL = 1e-5
_SIZE_LIMIT = re.compile("size-limited|size limits|too many rows|community edition", re.IGNORECASE)


@dataclass(frozen=True)
class Solution:
    """A checked solution. The variables' values are in the model.

    Attributes:
        optimal: False if a MILP stopped at a limit with an incumbent.
        objective: The objective at the solution.
        bound: The best that the objective could be: the dual objective, or the MILP's bound.
        duals: The change in the objective per unit of each constraint's bound; LPs only.
        reduced_costs: Each variable's objective coefficient less its priced column; LPs only.
    """

    optimal: bool
    objective: float
    bound: float
    duals: Mapping[Any, float]
    reduced_costs: Mapping[Any, float]


class Solver(Value):
    """A solver and its settings.

    Attributes:
        name: highs, gurobi, cplex, xpress, or any other solver that Pyomo knows.
        options: The solver's own options, by its own names.
        time_limit: Seconds for one solve.
        gap: The relative gap at which a MILP may stop.
    """

    name: str = "highs"
    options: Mapping[str, Any] = Field(default_factory=dict)
    time_limit: Positive | None = None
    gap: NonNegative | None = None

    @field_validator("name")
    @classmethod
    def _lower_case(cls, name: str) -> str:
        return name.strip().lower()

    def check(self) -> None:
        """Raise now if the solver is missing or an option is wrong, before any long work."""
        if self.name != "highs":
            from cbmopt.solvers._others import interface

            interface(self.name, self.options)
        elif self.options:
            from cbmopt.solvers._highs import configured

            configured(self.options)

    def solve(
        self,
        model: Any,
        *,
        basis: Iterable[Any] | None = None,
        units: Iterable[tuple[Any, float]] = (),
    ) -> Solution:
        """Solve a linear Pyomo model and load the values of its variables.

        Args:
            model: The model.
            basis: The variables and constraints that start as basic; only HiGHS uses it.
            units: Variables whose typical size is far from 1, each with that size.
        """
        from pyomo.common.collections import ComponentMap

        given = compile_model(model)
        sizes = {id(variable): size for variable, size in units}
        unit = np.array([sizes.get(id(variable), 1.0) for variable in given.variables])
        matrix, row_factor, cost_factor = given.scaled(unit)
        answer = self._run(matrix, basis)
        values = self._accepted(answer, matrix) * unit
        values[given.integer] = values[given.integer].round()
        values = values.clip(given.low, given.high)
        for variable, value in zip(given.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        objective = float(given.cost @ values) + given.offset
        sense = given.sense
        if given.integer.any() or answer.duals is None:
            bound = min(objective, answer.bound / cost_factor)
            return Solution(answer.status == "optimal", sense * objective, sense * bound, {}, {})
        duals = answer.duals * row_factor / cost_factor
        reduced = given.cost - given.rows.T @ duals
        bound = (
            given.offset
            + _priced(duals, given.row_low, given.row_high)
            + _priced(reduced, given.low, given.high)
        )
        return Solution(
            optimal=True,
            objective=sense * objective,
            bound=sense * bound,
            duals=ComponentMap(zip(given.constraints, (sense * duals + 0).tolist(), strict=True)),
            reduced_costs=ComponentMap(
                zip(given.variables, (sense * reduced).tolist(), strict=True)
            ),
        )

    def _run(self, matrix: Matrix, basis: Iterable[Any] | None) -> Answer:
        gap = _DEFAULT_GAP if self.gap is None else self.gap
        if self.name != "highs":
            from cbmopt.solvers._others import run_other

            return run_other(self.name, matrix, self.options, self.time_limit, gap)
        from cbmopt.solvers._highs import run_highs

        basic = None
        if basis is not None:
            chosen = set(map(id, basis))
            basic = np.array([id(item) in chosen for item in matrix.variables + matrix.constraints])
        return run_highs(matrix, self.options, self.time_limit, gap, basic)

    def _accepted(self, answer: Answer, matrix: Matrix) -> Floats:
        """The solver's values, unless its status or their residuals say otherwise."""
        if answer.status == "infeasible":
            raise InfeasibleError("no solution meets all the constraints; relax one of them")
        if answer.status == "unbounded":
            raise SolverError("the objective is unbounded; give the variables you added bounds")
        if answer.status == "failed" and _SIZE_LIMIT.search(answer.detail):
            rows, columns = matrix.rows.shape
            raise SolverError(
                f"the {self.name} licence does not allow a model of {columns:,} variables and "
                f"{rows:,} constraints; use highs, a full licence or another method"
            )
        if answer.status == "limit" and (answer.values is None or not matrix.integer.any()):
            raise SolverError(
                f"{self.name} reached its time limit or another limit ({answer.detail}) before it "
                "had an answer; raise time_limit or use another method"
            )
        if answer.status == "failed" or answer.values is None:
            raise SolverError(f"{self.name} failed: {answer.detail}; try another solver or method")
        residual = matrix.violation(answer.values)
        if not residual <= _WORST_RESIDUAL:
            raise SolverError(
                f"{self.name} returned a solution that breaks a constraint by {residual:.2g}; "
                "tighten its tolerances, or try another solver or method"
            )
        return answer.values


def _priced(prices: Floats, low: Floats, high: Floats) -> float:
    """Each price times the limit that it presses on. A price on no limit is the solver's noise."""
    limit = np.where(prices > 0, low, high)
    return float(prices @ np.where(np.isfinite(limit), limit, 0))
