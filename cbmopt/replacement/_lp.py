"""The replacement problem as a Pyomo model, and the routes that solve it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from cbmopt.errors import InfeasibleError, InputError
from cbmopt.mdp.engine import (
    OccupancyLP,
    Outcome,
    Relaxation,
    best_response,
    conclude,
    generate_columns,
    rounded_apart,
    unconstrained,
)
from cbmopt.mdp.settings import DYNAMIC_METHODS, Run, Settings
from cbmopt.replacement._exact.lumping import space_of
from cbmopt.replacement._exact.process import TERMS, Plant
from cbmopt.replacement._exact.stock_search import Stocked, likely_position, with_enough_stock
from cbmopt.replacement._exact.user_measures import DefinedMeasure
from cbmopt.replacement._model.vocabulary import action_table, state_table
from cbmopt.replacement._reports.result import ReplacementResult, solved

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem


def searches_stock(problem: "ReplacementProblem") -> bool:
    return problem.spares is not None and problem.spares.max_position is None


def first_plant(problem: "ReplacementProblem", *, lump: bool = True, surplus: int = 0) -> Plant:
    """The plant with the `max_position` given, or with a first guess at it."""
    space = space_of(problem, likely_position(problem), lump=lump)
    return Plant(problem, replace(space, stock=replace(space.stock, surplus=surplus)))


def solve(problem: "ReplacementProblem", settings: Settings, surplus: int = 0) -> ReplacementResult:
    """Solve by any method, with room for `surplus` spares above a given `max_position`."""
    plant = first_plant(problem, surplus=surplus)
    plant.size._check(lp=settings.method == "lp")
    with Run.started(settings) as run:
        if settings.method not in DYNAMIC_METHODS:
            return ReplacementLP(plant)._solve(run)
        if problem.min_availability:
            raise InputError(
                f"{settings.method} cannot honour min_availability; use method auto, lp or "
                "column-generation"
            )
        stocked = stocked_for(plant, partial(unconstrained, run=run), run)
        return solved(stocked.plant, conclude(stocked.plant, run, stocked.relaxed), stocked.notes)


def stocked_for(plant: Plant, relax: Callable[[Plant], Relaxation], run: Run) -> Stocked:
    """Solve this plant or, where `max_position` is open, the one with enough stock."""
    if not searches_stock(plant.problem):
        return Stocked(plant, relax(plant))

    def build(limit: int) -> Plant:
        space = replace(plant.space, stock=replace(plant.space.stock, limit=limit))
        return plant if space == plant.space else Plant(plant.problem, space, plant.defined)

    return with_enough_stock(plant.problem, build, relax, run)


def highest_availability(problem: "ReplacementProblem", run: Run) -> float:
    """The most that any policy attains; where `max_position` is open, with any amount of stock."""
    if searches_stock(problem):
        problem = problem.replace(spares=None)
    found = best_response(first_plant(problem), {"availability": -1.0}, run, slack=1e-11)[1]
    return min(found.measures["availability"], 1.0)


class ReplacementLP(OccupancyLP[ReplacementResult]):
    """A replacement problem as a Pyomo model that is open to edits.

    Constraints on `measure(...)` work at any size, and an open `max_position` is found afresh
    under them. Constraints on `occupancy` need the full LP, and asking for `occupancy` or `pairs`
    keeps `max_position` as it then is.

    Attributes:
        model: The `ConcreteModel`.
    """

    _process: Plant

    def __init__(self, plant: Plant) -> None:
        import pyomo.environ as pyo

        super().__init__(plant)
        self._notes: tuple[str, ...] = ()
        self._problem, self._opened = plant.problem, False
        if (target := self._problem.min_availability) is not None:
            self.model.min_availability = pyo.Constraint(
                expr=self.measure("availability") >= target
            )

    @classmethod
    def _open(cls, problem: "ReplacementProblem", lump: bool) -> "ReplacementLP":
        lp = cls(first_plant(problem, lump=lump))
        if searches_stock(problem):
            with Run.started(Settings()) as run:
                lp._relax(run)
        lp._write_out_if_cheap()
        lp._opened = True
        return lp

    def measure(
        self, name: str, function: Callable[..., Any] | None = None, *, vectorised: bool = False
    ) -> Any:
        """The Pyomo variable for a long-run average per period.

        Args:
            name: `availability`, `replacements`, `corrective_replacements`, `interventions`,
                `orders`, `on_hand`, `stockout`, `cost`, a term of the breakdown such as
                `holding_cost`, or a new name.
            function: Defines a new measure, as `function(state, action)` or `function(state)`.
                One of the state alone works at any size.
            vectorised: Pass `function` whole tables, with the columns of the policy table,
                instead of one `State` and `Action` at a time. That is much faster.
        """
        name = f"{name}_cost" if name in TERMS else name
        return super().measure(name, function, vectorised=vectorised)

    def _solve(self, run: Run) -> ReplacementResult:
        self._notes = ()
        if searches_stock(self._problem):
            self._notes = ("max_position was not searched again, as the occupancies are in use.",)
        return super()._solve(run)

    def _relax(self, run: Run) -> Relaxation:
        if self._pairs_in_use:  # other stock would mean other occupancy variables
            return super()._relax(run)
        if searches_stock(self._problem):
            self._check_target(run)
        try:
            stocked = stocked_for(
                self._process, partial(generate_columns, self._program, run=run), run
            )
        except InfeasibleError:
            self._check_target(run)
            raise
        self._switch_to(stocked.plant)
        self._program.calibrate(self._process, stocked.relaxed.mix[0][0].cost)
        self._notes = stocked.notes
        return stocked.relaxed

    def _check_target(self, run: Run) -> None:
        """Say what keeps an availability target out of reach."""
        constraint, problem = self.model.component("min_availability"), self._problem
        if problem.min_availability is None or constraint is None or not constraint.active:
            return
        target, best = constraint.lb, highest_availability(problem, run)
        if target is None or best >= target or run.expired:
            return
        limit = (
            "Wear limits it: the structure can go down within one period however much is replaced "
            "and stocked. Inspect more often, add redundancy or lower the target."
        )
        if problem.spares and problem.spares.max_position is not None:
            ceiling = highest_availability(problem.replace(spares=None), run)
            most = rounded_apart(ceiling, target)
            limit = f"Even unlimited spares give only {most}. {limit}"
            if ceiling >= target:
                limit = (
                    f"The max_position of {problem.spares.max_position} limits it: more stock "
                    f"allows up to {most}, so raise max_position or leave it out."
                )
        raise InfeasibleError(
            f"min_availability = {target:.12g} cannot be met; the best attainable is "
            f"{rounded_apart(best, target)}. {limit}",
            best,
        ) from None

    def _lists_cheaply(self) -> bool:
        return self._process.size._lp_is_cheap

    def _check_lp_fits(self) -> None:
        self._process.size._check(lp=True)

    def _define(self, name: str, function: Callable[..., Any], vectorised: bool) -> None:
        self._process.define(DefinedMeasure(name, function, vectorised))

    def _describe_pairs(self) -> pd.DataFrame:
        space, pairs = self._process.space, self._process.pairs
        levels, stock = space.describe(pairs.state)
        actions = action_table(space, *space.explain(levels, pairs.action))
        return pd.concat([state_table(space, levels, stock), actions], axis=1)

    def _result(self, outcome: Outcome) -> ReplacementResult:
        return solved(self._process, outcome, self._notes, as_stated=not self._opened)
