"""Solving a Pyomo model with a solver chosen by name, and checking what it claims."""

import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from cbmopt._core.arrays import Flags, Floats
from cbmopt._core.schema import NonNegative, Positive, Value
from cbmopt.errors import InfeasibleError, SolverError
from cbmopt.solvers._matrix import TOLERANCE, Answer, Matrix, compile_model

_DEFAULT_GAP = 1e-7
_WORST_RESIDUAL = 1e-5
_SIZE_LIMIT = re.compile("size-limited|size limits|too many rows|community edition", re.IGNORECASE)


@dataclass(frozen=True)
class Solution:
    """A checked solution. The variables' values are in the model.

    A MILP has duals and reduced costs only if it was `priced`.

    Attributes:
        optimal: False if a MILP stopped at a limit with an incumbent.
        objective: The objective at the solution.
        bound: The best that the objective could be: the dual objective, or the MILP's bound.
        duals: The change in the objective per unit of each constraint's bound.
        reduced_costs: Each variable's objective coefficient less its priced column.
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
        priced: bool = False,
    ) -> Solution:
        """Solve a linear Pyomo model and load the values of its variables.

        Args:
            model: The model.
            basis: The variables and constraints that start as basic; only HiGHS uses it.
            units: Variables whose typical size is far from 1, each with that size.
            priced: Give a MILP the prices of the LP that is left once its integers are held.
        """
        from pyomo.common.collections import ComponentMap

        began = time.monotonic()
        given = compile_model(model)
        sizes = {id(variable): size for variable, size in units}
        unit = np.array([sizes.get(id(variable), 1.0) for variable in given.variables])
        matrix, row_factor, cost_factor = given.scaled(unit)
        solver, is_milp = self, bool(given.integer.any())
        if limit := self.time_limit:  # reading a large model out of Pyomo takes seconds
            solver = self.replace(time_limit=max(limit - (time.monotonic() - began), limit / 2))
        if is_milp and priced and self.name == "highs":  # as exact as the LP that will follow
            options = {"mip_feasibility_tolerance": TOLERANCE, **self.options}
            solver = solver.replace(options=options)
        answer = solver._checked(matrix, _basic(matrix, basis))
        optimal = answer.status == "optimal"
        milp_bound = answer.bound / cost_factor
        if is_milp and priced:
            answer = self._with_integers_held(matrix, answer)
        assert answer.values is not None
        values = answer.values * unit
        values[given.integer] = values[given.integer].round()
        values = values.clip(given.low, given.high)
        for variable, value in zip(given.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        objective = float(given.cost @ values) + given.offset
        sense = given.sense
        if is_milp and not priced:
            return Solution(optimal, sense * objective, sense * min(objective, milp_bound), {}, {})
        assert answer.duals is not None
        duals = answer.duals * row_factor / cost_factor
        reduced = given.cost - given.rows.T @ duals
        bound = (
            given.offset
            + _priced(duals, given.row_low, given.row_high)
            + _priced(reduced, given.low, given.high)
        )
        return Solution(
            optimal=optimal,
            objective=sense * objective,
            bound=sense * (min(objective, milp_bound) if is_milp else bound),
            duals=ComponentMap(zip(given.constraints, (sense * duals + 0).tolist(), strict=True)),
            reduced_costs=ComponentMap(
                zip(given.variables, (sense * reduced).tolist(), strict=True)
            ),
        )

    def _checked(self, matrix: Matrix, basic: Flags | None) -> Answer:
        """An answer with values that fit, and with duals unless it is a MILP's."""
        answer = self._run(matrix, basic)
        if answer.status == "undecided":  # with no objective, nothing is unbounded
            plain = self._run(replace(matrix, cost=np.zeros_like(matrix.cost)), None)
            meaning: dict[str, Any] = {"optimal": "unbounded", "undecided": "infeasible"}
            answer = Answer(meaning.get(plain.status, plain.status), plain.detail)
        values = self._accepted(answer, matrix)
        if answer.duals is None and not matrix.integer.any():
            # Some solvers give no duals, and some only eight digits. HiGHS finishes from there.
            return Solver()._checked(matrix, matrix.basic_at(values))
        return answer

    def _with_integers_held(self, matrix: Matrix, answer: Answer) -> Answer:
        assert answer.values is not None
        held = matrix.with_integers_at(answer.values)
        try:
            return self.replace(time_limit=None)._checked(held, held.basic_at(answer.values))
        except InfeasibleError:
            raise SolverError(
                f"{self.name} chose integers that meet the constraints only within its tolerance; "
                "use smaller coefficients on the integer variables, or tighten that tolerance"
            ) from None

    def _run(self, matrix: Matrix, basic: Flags | None) -> Answer:
        gap = _DEFAULT_GAP if self.gap is None else self.gap
        if self.name != "highs":
            from cbmopt.solvers._others import run_other

            return run_other(self.name, matrix, self.options, self.time_limit, gap)
        from cbmopt.solvers._highs import run_highs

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
        residual = np.inf if answer.values is None else matrix.violation(answer.values)
        fits = residual <= _WORST_RESIDUAL
        # Out of time with no incumbent, Xpress still hands over values.
        if answer.status == "limit" and not (fits and matrix.integer.any()):
            raise SolverError(
                f"{self.name} reached its time limit or another limit ({answer.detail}) before it "
                "had an answer; raise time_limit or use another method"
            )
        if answer.status == "failed" or answer.values is None:
            raise SolverError(f"{self.name} failed: {answer.detail}; try another solver or method")
        if not fits:
            raise SolverError(
                f"{self.name} returned a solution that breaks a constraint by {residual:.2g}; "
                "tighten its tolerances, or try another solver or method"
            )
        return answer.values


def _basic(matrix: Matrix, basis: Iterable[Any] | None) -> Flags | None:
    if basis is None:
        return None
    chosen = set(map(id, basis))
    return np.array([id(item) in chosen for item in matrix.variables + matrix.constraints])


def _priced(prices: Floats, low: Floats, high: Floats) -> float:
    """Each price times the limit that it presses on. A price on no limit is the solver's noise."""
    limit = np.where(prices > 0, low, high)
    return float(prices @ np.where(np.isfinite(limit), limit, 0))
