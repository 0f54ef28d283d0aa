"""Solving the extensive form, and checking what comes back."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from cbmopt.errors import InfeasibleError, InputError, SolverError
from cbmopt.inspection._assess import Assessment, assess, assess_freely, confirm, value_of
from cbmopt.inspection._calendars import Calendars, Plan, arcs_of
from cbmopt.inspection._formulation import Formulation
from cbmopt.inspection._instance import EXPECTATION_LIMITS, TOLERANCE, Instance
from cbmopt.inspection._policy import NO_OVERHAUL, Choices, Rules, rules_of
from cbmopt.inspection._recursion import TIE, adapt, time_overhauls
from cbmopt.solvers import Solution, Solver

# Probabilities below this are a solver's rounding.
_NOISE = 1e-9


class Program(Formulation):
    """The extensive form, which users may have edited since it was built."""

    def __init__(self, instance: Instance, calendars: Calendars) -> None:
        super().__init__(instance, calendars)
        self._own = {part.name for part in self.model.component_objects(pyo.Constraint)}
        self._as_built: list[Any] | None = None

    def open_to_edits(self) -> None:
        self._as_built = self._contents()

    @property
    def edited(self) -> bool:
        if self._as_built is None:
            return False
        now = self._contents()
        return len(now) != len(self._as_built) or any(
            a is not b and not (isinstance(a, tuple) and isinstance(b, tuple) and a == b)
            for a, b in zip(now, self._as_built, strict=True)
        )

    def solve(self, solver: Solver) -> tuple[Assessment, float]:
        """The best policy found, and the solver's lower bound."""
        self._check_objective()
        solution = solver.solve(self.model, units=self._units)
        plan = tuple(round(mark.value) for mark in self.model.inspect.values())
        if self.edited or self.instance.limits_expectations:
            try:
                best = self.time(plan, solver)
            except InfeasibleError:
                raise SolverError(
                    f"{solver.name} chose a calendar that meets the constraints only within its "
                    "tolerance; loosen or tighten them a little"
                ) from None
        else:
            best = assess_freely(self.instance, plan)
        # The calendar's best overhauls can only improve on the solver's, and not past its bound.
        nearest = min(max(best.cost, solution.bound), solution.objective)
        confirm(solver.name, nearest, best.cost, self._floor())
        return best, solution.bound

    def time(self, plan: Plan, solver: Solver) -> Assessment:
        """The best overhauls for `plan` under all constraints. They may be drawn at random."""
        marks = list(zip(self.model.inspect.values(), plan, strict=True))
        for mark, wanted in marks:
            low, high = (mark.value, mark.value) if mark.fixed else mark.bounds
            if not low <= wanted <= high:
                raise InfeasibleError(f"the model does not allow {mark.name} = {wanted}")
        free = [(mark, wanted) for mark, wanted in marks if not mark.fixed]
        try:
            for mark, wanted in free:
                mark.fix(wanted)
            solution = solver.replace(time_limit=None).solve(self.model, units=self._units)
        finally:
            for mark, _ in free:
                mark.unfix()
        assessment = assess(self.instance, self._rules(plan))
        confirm(solver.name, solution.objective, assessment.cost, self._floor())
        self._confirm_constraints(plan, assessment, solver)
        return replace(assessment, prices=self._prices(solution))

    def values(self) -> list[tuple[Any, float | None]]:
        """Each variable with its value."""
        return [(item, item.value) for item in self.model.component_data_objects(pyo.Var)]

    @cached_property
    def _units(self) -> list[tuple[Any, float]]:
        """Ruinous choices in small units, so that their costs do not drown all the others."""
        least = value_of(self.instance, adapt(self.instance.costs, self.calendars))
        terms = zip(self.cost.linear_vars, self.cost.linear_coefs, strict=True)
        return [(choice, 1e3 * least / cost) for choice, cost in terms if cost > 1e3 * least > 0]

    def _floor(self) -> float:
        """A difference in cost that is rounding, even beside a cost of zero."""
        return TIE * max(float(table.max()) for table in self.instance.costs.values)

    def _contents(self) -> list[Any]:
        """Enough of the model to tell whether it has changed."""
        rows = self.model.component_data_objects(pyo.Constraint, active=True)
        columns = self.model.component_data_objects(pyo.Var)
        return [row.expr for row in rows] + [(v.fixed, v.bounds, v.is_integer()) for v in columns]

    def _check_objective(self) -> None:
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if [(o.expr is self.cost, o.is_minimizing()) for o in objectives] != [(True, True)]:
            raise InputError(
                "the objective must remain the expected cost, which is what gets checked and "
                "reported; change the problem's costs, or state the goal as a constraint"
            )

    def _rules(self, plan: Plan) -> Rules:
        """The solver's choices, and the cheapest ones wherever it expects never to be."""
        rules = rules_of(time_overhauls(self.instance.costs, plan))
        for start, end in arcs_of(plan):
            block, usual = self.blocks[start, end], rules[start]
            mass = np.array([variable.value or 0.0 for variable in block.variables])
            overhaul = np.where(block.action, start + block.action - 1, NO_OVERHAUL)
            taken = Choices(block.node, block.state, overhaul, np.full(len(mass), end), mass)
            taken = taken.where(mass > _NOISE)
            totals = np.zeros((self.instance.states, len(self.instance.graph.demand[start])))
            np.add.at(totals, (taken.state, taken.node), taken.probability)
            taken = taken._replace(probability=taken.probability / totals[taken.state, taken.node])
            rules[start] = Choices.joined(
                [taken, usual.where(totals[usual.state, usual.node] == 0)]
            )
        return rules

    def _confirm_constraints(self, plan: Plan, assessment: Assessment, solver: Solver) -> None:
        """The variables meet every constraint, so the policy does if they are its probabilities."""
        for start, end in arcs_of(plan):
            block, gap = self.blocks[start, end], assessment.course.seen[start].copy()
            mass = np.array([variable.value or 0.0 for variable in block.variables])
            chances = self.instance.graph.probabilities[start][block.node]
            np.subtract.at(gap, (block.state, block.node), mass * chances)
            if abs(gap).max() > TOLERANCE:
                raise SolverError(
                    f"the probabilities that {solver.name} gives for period {start} are off by "
                    f"{abs(gap).max():.2g} from those of its own policy; try another solver"
                )
        if not self.edited and (missed := EXPECTATION_LIMITS.intersection(assessment.broken)):
            raise SolverError(
                f"the policy from {solver.name} breaks {min(missed)} when it is evaluated; "
                "tighten the solver's tolerances or try another"
            )

    def _prices(self, solution: Solution) -> dict[str, float]:
        """Constraints on the calendar alone have no price, as it is held fixed."""
        calendar = {"inspect", "arc"}
        return {
            row.name: float(solution.duals[row])
            for part in self.model.component_objects(pyo.Constraint, active=True)
            if part.name in EXPECTATION_LIMITS or part.name not in self._own
            for row in part.values()
            if row in solution.duals
            and any(v.parent_component().name not in calendar for v in identify_variables(row.body))
        }
