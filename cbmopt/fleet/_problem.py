"""The fleet problem: its inputs, their limits, and what can be asked of it."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, field_validator, model_validator

from cbmopt._core.progress import progress_bar
from cbmopt._core.results import figure
from cbmopt._core.schema import (
    Count,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
    Value,
    checked,
    one_of,
    unknown,
)
from cbmopt.errors import InputError, TooLargeError
from cbmopt.fleet import _exact
from cbmopt.fleet._compare import FleetComparison, compare, summary
from cbmopt.fleet._condition_based import lowest_threshold
from cbmopt.fleet._exact import TRIGGERS, VARIANTS, Variant
from cbmopt.fleet._periodic import LONGEST_INTERVAL, SHORTEST_INTERVAL
from cbmopt.fleet._policy import FleetPolicy, GivenPolicy, Level, Strategy, Threshold, read_policy
from cbmopt.fleet._results import FleetResult, FleetSimulation
from cbmopt.tables import TableSource, as_policy
from cbmopt.wear import Life, WeibullLife

MAX_MACHINES = 100_000
MAX_SHAPE = 20
MAX_LEAD_TIME = 20  # in units of the life's scale
FILL_RATES = (0.1, 0.999999)
MAX_RUNS = 1_000_000
_MAGNITUDES = (1e-12, 1e15)
_CURVE_POINTS = 200


def _ordinary(value: float) -> float:
    """Products of these numbers neither overflow nor vanish."""
    if value and not _MAGNITUDES[0] <= value <= _MAGNITUDES[1]:
        raise InputError(
            f"{value:g} is outside {_MAGNITUDES[0]:g} to {_MAGNITUDES[1]:g}; use another unit"
        )
    return value


Amount = Annotated[NonNegative, AfterValidator(_ordinary)]


class FleetProblem(Value):
    """Identical machines, each with one critical part, that share one stock of spares.

    Times are in running hours, or in any one unit used throughout.

    Attributes:
        machines: The size of the fleet (M).
        hours_per_year: Running hours of one machine in a year (R).
        life: The part's Weibull life (alpha, beta), of shape 1 to 20.
        lead_time: Running hours from an order to its delivery (L).
        corrective_cost: The cost of a job after a failure (c_cm).
        holding_cost: The cost of one part on the shelf for a year (h).
        min_fill_rate: The least share of jobs that must find a part on the shelf.
        order_cost: The cost of placing an order (K).
        periodic_cost: The cost of a calendar job (c_pm). If omitted, there are none.
        condition_based_cost: The cost of a job booked on wear (c_cbm). If omitted, there are none.
        planning_time: Running hours from the wear threshold to the booked job (t_p).
        strategy: "corrective", "periodic" or "condition-based". If omitted, the cheapest.
        advance_information: Whether the stock point hears of jobs before they happen. If omitted,
            it does not under a named strategy; with none named, both ways are tried.
        interval: Fixes the hours between calendar jobs (tau), which are otherwise optimised.
        threshold: Fixes the wear at which a job is booked (epsilon), likewise.
        min_reorder_point: A floor on the reorder point s, which may otherwise be negative.
    """

    machines: PositiveCount
    hours_per_year: Annotated[Positive, AfterValidator(_ordinary)]
    life: Life
    lead_time: Amount
    corrective_cost: Amount
    holding_cost: Amount
    min_fill_rate: Number
    order_cost: Amount = 0.0
    periodic_cost: Amount | None = None
    condition_based_cost: Amount | None = None
    planning_time: Amount | None = None
    strategy: Strategy | None = None
    advance_information: bool | None = None
    interval: Positive | None = None
    threshold: Threshold | None = None
    min_reorder_point: Annotated[Level, Field(ge=-(10**6), le=10**6)] | None = None

    @field_validator("machines")
    @classmethod
    def _check_machines(cls, machines: int) -> int:
        if machines > MAX_MACHINES:
            raise TooLargeError(
                f"{machines:,} is above the limit of {MAX_MACHINES:,}; "
                "model each stock point's machines as a fleet of their own"
            )
        return machines

    @field_validator("life")
    @classmethod
    def _check_life(cls, life: WeibullLife) -> WeibullLife:
        _ordinary(life.scale)
        if life.shape < 1:
            raise InputError(
                f"shape is {life.shape:g}; below 1 a part improves with age, which this model of "
                "wear does not cover. If the records allow it, use shape = 1"
            )
        if life.shape > MAX_SHAPE:
            raise InputError(
                f"shape is {life.shape:g}; the quadrature is accurate up to {MAX_SHAPE}, "
                "where life is already all but certain, so use that"
            )
        return life

    @field_validator("holding_cost")
    @classmethod
    def _check_holding_cost(cls, cost: float) -> float:
        if cost == 0:
            raise InputError(
                "is 0, so more stock is never worse and no amount is best; give a positive cost"
            )
        return cost

    @field_validator("min_fill_rate")
    @classmethod
    def _check_fill_rate(cls, target: float) -> float:
        lowest, highest = FILL_RATES
        if not lowest <= target <= highest:
            cause = ", which no finite stock can promise" if target >= 1 else ""
            raise InputError(
                f"is {target:.12g}{cause}; give a share from {lowest} to {highest}, "
                "such as 0.99 for 99%"
            )
        return target

    @field_validator("strategy", mode="before")
    @classmethod
    def _check_strategy(cls, strategy: object) -> object:
        if strategy is not None and strategy not in get_args(Strategy):
            raise unknown("strategy", strategy, get_args(Strategy))
        return strategy

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.lead_time > MAX_LEAD_TIME * self.life.scale:
            raise TooLargeError(
                f"lead_time is {self.lead_time:g}, above {MAX_LEAD_TIME} times the life's scale "
                f"({self.life.scale:g}), the most for which the quadrature is accurate; "
                "check that both are in the same unit"
            )
        if self.condition_based_cost is not None and self.planning_time is None:
            raise InputError(
                "planning_time is missing; give the running hours from the wear threshold to "
                "the job, or leave out condition_based_cost"
            )
        self._check_offered(self.strategy or "corrective")
        self._check_trigger("periodic", self.interval)
        self._check_trigger("condition-based", self.threshold)
        return self

    def solve(
        self, *, method: Literal["auto", "renewal"] = "auto", progress: bool = False
    ) -> FleetResult:
        """The interval or threshold and the stock levels that are cheapest together.

        Args:
            method: "auto" or "renewal", which are the same exact route.
            progress: Whether to show a progress bar.
        """
        one_of("method", method, ("auto", "renewal"))
        if self.strategy is not None:
            variants = [self._variant(self.strategy, None)]
        else:
            variants = [
                variant
                for variant in VARIANTS
                if variant.strategy == "corrective"
                or self.advance_information in (None, variant.advance_information)
            ]
        results = self._optimise(variants, progress)
        winner = _exact.cheapest(results)
        best = results.pop(winner)
        if not results:
            return best
        others = "; ".join(f"{variant}: {figure(other.cost)}" for variant, other in results.items())
        note = f"The cheapest of {len(results) + 1} variants. The others cost, per year: {others}."
        return dataclasses.replace(best, notes=(*best.notes, note))

    def compare(self, *, progress: bool = False) -> FleetComparison:
        """The best policy of every strategy, without and with advance information.

        The problem's `strategy` and `advance_information` do not narrow the comparison.

        Args:
            progress: Whether to show a progress bar.
        """
        return compare(self, self._optimise(VARIANTS, progress))

    def evaluate(self, policy: GivenPolicy) -> FleetResult:
        """The exact long-run cost and fill rate of any policy, on target or not.

        Args:
            policy: A policy, a mapping of its fields or a result; or a policy table or its file.
        """
        return _exact.evaluate(self, self._resolved(policy))

    def simulate(
        self,
        policy: GivenPolicy,
        *,
        runs: int = 1000,
        years: float = 10,
        seed: int = 0,
        progress: bool = False,
    ) -> FleetSimulation:
        """Follow many fleets event by event, each from a moment in its steady state.

        Args:
            policy: As for `evaluate`.
            runs: The number of fleets, each with its own calendar offsets.
            years: For how long each is followed. The spread between fleets depends on it; the
                expected averages do not.
            seed: The same seed gives the same result.
            progress: Whether to show a progress bar.
        """
        policy = self._resolved(policy)
        runs = checked("runs", runs, Annotated[Count, Field(ge=2, le=MAX_RUNS)])
        years = checked("years", years, Annotated[Positive, AfterValidator(_ordinary)])
        seed = checked("seed", seed, Count)
        from cbmopt.fleet._simulate import simulate  # loads numba

        return simulate(self, policy, runs, years, seed, progress)

    def cost_curve(
        self,
        strategy: Literal["periodic", "condition-based"],
        values: Iterable[float] | None = None,
        *,
        advance_information: bool | None = None,
    ) -> pd.DataFrame:
        """Costs against the interval or threshold, each with its own best stock levels.

        Args:
            strategy: "periodic" or "condition-based".
            values: The intervals or thresholds. If omitted, 200 around the best one.
            advance_information: If omitted, the problem's setting applies.
        """
        one_of("strategy", strategy, TRIGGERS)
        self._check_offered(strategy)
        variant = self._variant(
            strategy, checked("advance_information", advance_information, bool | None)
        )
        triggers = self._around_best(variant) if values is None else values
        triggers = checked("values", triggers, Annotated[tuple[Positive, ...], Field(min_length=1)])
        rows = []
        for trigger in triggers:
            self._check_trigger(strategy, trigger)
            result = _exact.evaluate(self, _exact.best_at(self, variant, trigger))
            rows.append(summary(result))
        curve = pd.DataFrame(rows).set_index(TRIGGERS[strategy])
        return curve.drop(columns=list(TRIGGERS.values()), errors="ignore")

    def read_policy(self, source: TableSource) -> FleetPolicy:
        """The policy in a table as `to_frame` gives it, perhaps edited.

        Args:
            source: A CSV, TSV or xlsx file, or a DataFrame.
        """
        return self._resolved(read_policy(source))

    def _optimise(self, variants: Sequence[Variant], progress: bool) -> dict[Variant, FleetResult]:
        offered = [v for v in variants if _exact.job_cost(self, v.strategy) is not None]
        results = {}
        with progress_bar("Optimising", total=len(offered), show=progress) as bar:
            for variant in offered:
                (results[variant],) = _exact.optimise([self], variant)
                bar.update()
        return results

    def _around_best(self, variant: Variant) -> list[float]:
        best = _exact.optimise([self], variant)[0].policy
        lowest, highest = self._trigger_range(variant.strategy)
        centre = (
            best.interval
            or best.threshold
            or (self.life.scale if variant.strategy == "periodic" else 1.0)
        )
        ends = np.clip([centre / 2.5, centre * 2.5], lowest, highest)
        return sorted({centre, *np.linspace(ends[0], ends[1], _CURVE_POINTS - 1).tolist()})

    def _variant(self, strategy: Strategy, informed: bool | None) -> Variant:
        informed = self.advance_information if informed is None else informed
        return Variant(strategy, bool(informed) and strategy != "corrective")

    def _resolved(self, given: GivenPolicy) -> FleetPolicy:
        """The policy, checked against this problem and with nothing left to default."""
        policy = as_policy(given, FleetPolicy, read_policy)
        self._check_trigger(policy.strategy, policy.interval or policy.threshold)
        variant = self._variant(policy.strategy, policy.advance_information)
        return policy.replace(advance_information=variant.advance_information)

    def _check_offered(self, strategy: Strategy) -> None:
        if _exact.job_cost(self, strategy) is None:
            raise InputError(
                f"{strategy.replace('-', '_')}_cost is missing; "
                f"{strategy} maintenance needs the cost of one planned job"
            )

    def _trigger_range(self, strategy: Strategy) -> tuple[float, float]:
        if strategy == "periodic":
            return SHORTEST_INTERVAL * self.life.scale, LONGEST_INTERVAL * self.life.scale
        return lowest_threshold(self.life.scale, self.lead_time), 1.0

    def _check_trigger(self, strategy: Strategy, trigger: float | None) -> None:
        if trigger is None or strategy == "corrective":
            return
        self._check_offered(strategy)
        lowest, highest = self._trigger_range(strategy)
        if not lowest * (1 - 1e-9) <= trigger <= highest:
            raise InputError(
                f"{TRIGGERS[strategy]} is {trigger:g}; give {lowest:g} to {highest:g}, "
                "the range in which the quadrature is accurate for this fleet"
            )
