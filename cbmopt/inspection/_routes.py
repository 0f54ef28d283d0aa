"""The routes to the best calendar, and to the best overhauls for a given one."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cbmopt._core.progress import progress_bar
from cbmopt.errors import InfeasibleError, InputError, SolverError
from cbmopt.inspection._assess import Assessment, assess_freely, confirm, value_of
from cbmopt.inspection._calendars import Calendars, Plan, only
from cbmopt.inspection._instance import EXPECTATION_LIMITS, TOLERANCE, Instance
from cbmopt.inspection._labels import Effort, Search, search
from cbmopt.inspection._recursion import Decisions, Horizon, adapt
from cbmopt.solvers import Solver

if TYPE_CHECKING:
    from cbmopt.inspection._program import Program

METHODS = ("auto", "dp", "milp")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked arguments of `solve`."""

    method: str
    solver: Solver
    max_labels: int
    measures: bool
    samples: int
    seed: int
    progress: bool

    def effort(self) -> Effort:
        """The allowance of a search that starts now."""
        return Effort(self.max_labels, time.monotonic() + (self.solver.time_limit or np.inf))


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer:
    """The best policy found. `labels` and `adaptive` leave out limits on expectations and edits."""

    best: Assessment
    bound: float
    method: str
    labels: Search
    adaptive: Decisions


def best_calendar(instance: Instance, options: Options, program: "Program | None" = None) -> Answer:
    """Labels always run: they are quick, and give either the answer or a check on the MILP's."""
    calendars, start = instance.calendars, instance.problem.initial_state
    if options.method == "milp" and program is None:
        program = build(instance, calendars)
    with progress_bar("Periods", total=instance.periods, show=options.progress) as bar:
        labels = search(instance.costs, calendars, options.effort(), tick=bar.update)
    adaptive = adapt(instance.costs, calendars)
    best = assess_freely(instance, labels.plans[start])
    confirm("the search by labels", float(labels.costs[start, 0]), best.cost)
    bound = best.cost if labels.proven else value_of(instance, adaptive)
    if program is None and not best.broken:
        return Answer(best=best, bound=bound, method="dp", labels=labels, adaptive=adaptive)
    if options.method == "dp":
        raise InputError(
            f'method "dp" cannot enforce {" or ".join(best.broken)}, which the cheapest policy '
            'breaks; use "auto" or "milp"'
        )
    if program is None or not program.edited:
        _refuse_unreachable(instance, options)
    program = program or build(instance, calendars)
    found, proven = program.solve(options.solver)
    if not program.edited:
        slack = TOLERANCE * best.cost
        if found.cost < bound - slack or (not best.broken and proven > best.cost + slack):
            raise SolverError(
                f"{options.solver.name} puts the least cost between {proven:.10g} and "
                f"{found.cost:.10g}, but the search by labels finds {best.cost:.10g}; "
                'try another solver or method "dp"'
            )
        proven = max(proven, bound)
    return Answer(best=found, bound=proven, method="milp", labels=labels, adaptive=adaptive)


def best_overhauls(instance: Instance, plan: Plan, solver: Solver) -> Assessment:
    """The best policy on a calendar; the cheapest, if none can keep to the limits."""
    cheapest = assess_freely(instance, plan)
    if EXPECTATION_LIMITS.isdisjoint(cheapest.broken):
        return cheapest
    try:
        return build(instance, only(plan)).time(plan, solver)
    except InfeasibleError:
        return cheapest


def build(instance: Instance, calendars: Calendars) -> "Program":
    from cbmopt.inspection._program import Program

    return Program(instance, calendars)


def _refuse_unreachable(instance: Instance, options: Options) -> None:
    """Where one limit alone is out of reach, say how near a policy can come."""
    problem = instance.problem

    def least(horizon: Horizon) -> float:
        found = search(horizon, instance.calendars, options.effort())
        return float(found.costs[problem.initial_state, 0]) if found.proven else 0.0

    if problem.max_lost_sales is not None:
        lost = least(instance.adding_up(lambda k: instance.outcomes(k)["lost_sales"]))
        if lost > problem.max_lost_sales + TOLERANCE * instance.lost_sales_unit:
            raise InfeasibleError(
                f"max_lost_sales is {problem.max_lost_sales:g}, but no policy expects to lose "
                f"fewer than {lost:.6g} units; raise it or relax another limit",
                best_attainable=lost,
            )
    if problem.min_availability:
        down = least(instance.adding_up(lambda k: 1 - instance.outcomes(k)["availability"]))
        if (up := 1 - down / instance.periods) < problem.min_availability - TOLERANCE:
            raise InfeasibleError(
                f"min_availability is {problem.min_availability:g}, but no policy reaches more "
                f"than {up:.6g}; lower it or relax another limit",
                best_attainable=up,
            )
