"""The Pyomo model that users edit: a variable per measure, an objective, side constraints.

What ties the measures to the MDP sits in a block that can be swapped: the full occupancy LP, a
master LP over policies, or a search among deterministic ones. Side constraints never notice.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import one_of
from cbmopt.errors import InfeasibleError, InputError
from cbmopt.mdp.process import Process
from cbmopt.solvers import Solution, Solver, linear_terms

_FEASIBLE = 1e-8


def weighted_sum(coefficients: Floats, variables: Sequence[Any], constant: float = 0.0) -> Any:
    """A linear expression, built the way that is fastest in Pyomo."""
    used = np.flatnonzero(coefficients).tolist()
    return LinearExpression(
        constant=constant,
        linear_coefs=coefficients[used].tolist(),
        linear_vars=[variables[i] for i in used],
    )


class Program:
    """The model, and what is known of its measures."""

    def __init__(self) -> None:
        self.model = pyo.ConcreteModel("cbmopt")
        self.model.measure = pyo.Var(pyo.Any, dense=False)
        self.model.objective = pyo.Objective(expr=self.model.measure["cost"])
        self.units: dict[str, float] = {}

    @property
    def linked(self) -> list[str]:
        """The measures that have a variable."""
        return list(self.model.measure)

    @property
    def objective(self) -> Any:
        return next(self.model.component_data_objects(pyo.Objective, active=True), None)

    @property
    def minimises_cost(self) -> bool:
        """Whether the objective is still the one we set."""
        goal = self.objective
        return bool(goal.is_minimizing() and goal.expr is self.model.measure["cost"])

    def side_constraints(self) -> list[Any]:
        """The active constraints that are not part of the MDP itself."""
        ours = (self.model.component("full"), self.model.component("trial"))
        return [
            constraint
            for block in self.model.block_data_objects(active=True)
            if not any(block is own for own in ours)
            for constraint in block.component_data_objects(
                pyo.Constraint, active=True, descend_into=False
            )
        ]

    def side_variables(self) -> list[Any]:
        """The variables in the objective and the side constraints."""
        items = [*self.side_constraints(), self.objective]
        return [variable for item in items for variable in linear_terms(item)[0]]

    def check(self, process: Process) -> None:
        """Refuse edits that would otherwise be misread."""
        if self.objective is None:
            raise InputError("the model has no active objective; activate or add one")
        for name in self.linked:
            one_of("measure", name, process.names)
        for variable in self.side_variables():
            if variable.model() is not self.model:
                raise InputError(
                    f"{variable.name} is not a variable of this model, or no longer; "
                    "take variables from measure(...) and occupancy"
                )

    def calibrate(self, process: Process, typical_cost: float) -> None:
        """Note each measure's size, so that tolerances mean the same in any currency."""
        cost_unit = max(abs(typical_cost), 1e-3 * process.finest_cost)
        self.units = {
            name: cost_unit if name in process.money else process.magnitude(name)
            for name in self.linked
        }

    @contextmanager
    def trial_block(self) -> Iterator[Any]:
        """An empty block that stands in for the full LP for a while."""
        full = self.model.component("full")
        self.model.trial = pyo.Block()
        if full is not None:
            full.deactivate()
        try:
            yield self.model.trial
        finally:
            self.model.del_component("trial")
            if full is not None:
                full.activate()

    def link(self, block: Any, name: str, expression: Any) -> None:
        """Define a measure within `block`."""
        if block.component("link") is None:
            block.link = pyo.Constraint(pyo.Any)
        block.link[name] = self.model.measure[name] - expression == 0

    def solve(self, solver: Solver, basis: Iterable[Any] | None = None) -> Solution:
        units = [(self.model.measure[name], unit) for name, unit in self.units.items()]
        return solver.solve(self.model, basis=basis, units=units)

    def prices(self, solution: Solution) -> dict[str, float]:
        """Each side constraint's shadow price, by name."""
        return {row.name: solution.duals[row] for row in self.side_constraints()}

    def score(self, measures: Mapping[str, float]) -> float:
        """What a policy makes of the objective, as a minimum; infinite if it breaks a limit."""
        for name in self.linked:
            variable = self.model.measure[name]
            if not variable.fixed:
                variable.set_value(measures[name], skip_validation=True)
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            if _outside(measures[name], low, high, self.units[name]):
                return np.inf
        variables = self.side_variables()
        ours = [variable for variable in variables if self._is_ours(variable)]
        if len(ours) < len(variables):
            if not self._can_complete(ours):
                return np.inf
        elif any(self._breaks(row) for row in self.side_constraints()):
            return np.inf
        return float(self.objective.sense * pyo.value(self.objective))

    def _is_ours(self, variable: Any) -> bool:
        return bool(self.name_of(variable)) or variable.parent_block() is self.model.component(
            "full"
        )

    def _can_complete(self, given: list[Any]) -> bool:
        """Solve for the user's own variables, with these held at their values."""
        values = [variable.value for variable in given]
        with self.trial_block() as block:
            block.held = pyo.ConstraintList()
            for variable, value in zip(given, values, strict=True):
                room = _FEASIBLE * self.units.get(self.name_of(variable) or "", 1)
                block.held.add((value - room, variable, value + room))
            try:
                self.solve(Solver())
            except InfeasibleError:
                return False
        for variable, value in zip(given, values, strict=True):
            variable.set_value(value, skip_validation=True)
        return True

    def _breaks(self, row: Any) -> bool:
        """Whether the variables' present values break a constraint."""
        variables, coefficients, _ = linear_terms(row)
        sizes = [
            abs(coefficient) * (self.units[name] if (name := self.name_of(variable)) else 1)
            for variable, coefficient in zip(variables, coefficients, strict=True)
        ]
        return _outside(pyo.value(row.body), row.lb, row.ub, max(sizes, default=1))

    def name_of(self, variable: Any) -> str | None:
        """The measure that a variable stands for, if any."""
        return variable.index() if variable.parent_component() is self.model.measure else None


def _outside(value: float, low: float | None, high: float | None, size: float) -> bool:
    allowed = _FEASIBLE * size
    return (low is not None and value < low - allowed) or (
        high is not None and value > high + allowed
    )
