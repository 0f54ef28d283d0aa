"""What solving, evaluating and simulating return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cbmopt._core.results import Report, Result, breakdown_table, figure
from cbmopt._core.words import counted
from cbmopt.fleet._policy import FleetPolicy, Strategy

if TYPE_CHECKING:
    from cbmopt.fleet._problem import FleetProblem

NEVER = "never replace early"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FleetResult(Result):
    """A policy and what it delivers. Costs and counts are per year, for the whole fleet.

    Attributes:
        policy: The policy.
        strategy: "corrective", "periodic" or "condition-based". It is "corrective" wherever the
            answer is never to replace early.
        inventory_cost: Holding plus ordering.
        maintenance_cost: Failures plus planned jobs.
        fill_rate: The share of jobs that find a part on the shelf.
        demand: Parts used.
        failures: Jobs that follow a failure.
        planned_jobs: Jobs that replace a working part.
        orders: Orders placed.
        mean_stock: The average number of parts on the shelf.
    """

    _UNIT = "cost per year"

    policy: FleetPolicy
    strategy: Strategy
    inventory_cost: float
    maintenance_cost: float
    fill_rate: float
    demand: float
    failures: float
    planned_jobs: float
    orders: float
    mean_stock: float
    _problem: "FleetProblem"

    def _facts(self) -> dict[str, str]:
        policy = self.policy
        size = policy.order_up_to - policy.reorder_point
        fill_rate = "-" if pd.isna(self.fill_rate) else f"{self.fill_rate:.6f}"
        facts = {
            **self._proof(),
            "maintenance": _rule(policy, self._problem),
            "spares": f"order {size:,} when the stock position falls to {policy.reorder_point:,} "
            f"(s = {policy.reorder_point}, S = {policy.order_up_to})",
            "advance information": "used" if policy.advance_information else "not used",
            "fill rate": f"{fill_rate} (target {self._problem.min_fill_rate:g})",
            "parts per year": f"{figure(self.demand)} "
            f"({figure(self.failures)} on failure, {figure(self.planned_jobs)} planned)",
            "mean stock": figure(self.mean_stock),
        }
        if self.strategy == "corrective":
            del facts["advance information"]
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Cost by term": breakdown_table(self.breakdown)}

    def _report(self) -> Report:
        title = f"{fleet_title(self._problem)}: {self.strategy} maintenance"
        return Report(title, self._facts(), self._tables(), self.notes)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FleetSimulation(FleetResult):
    """Averages over simulated fleets, and how far one fleet strays from them.

    Attributes:
        standard_errors: The standard error of cost, inventory cost, maintenance cost, fill rate,
            demand and mean stock.
        quartiles: For each of those, the quartiles over single fleets.
        share_below_target: The share of fleets whose own fill rate missed the target.
        runs: How many fleets were simulated.
        years: For how long each was followed.
        seed: The seed.
    """

    standard_error: float
    standard_errors: "pd.Series[float]"
    quartiles: pd.DataFrame
    share_below_target: float
    runs: int
    years: float
    seed: int
    _samples: pd.DataFrame

    @property
    def samples(self) -> pd.DataFrame:
        """A row per simulated fleet. One that had no job has no fill rate."""
        return self._samples.copy()

    def _facts(self) -> dict[str, str]:
        return {
            **super()._facts(),
            "simulated": f"{self.runs:,} fleets for {self.years:g} years each, seed {self.seed}",
            "fleets below target": f"{self.share_below_target:.1%}",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        spread = self.quartiles.assign(standard_error_of_mean=self.standard_errors)
        return {**super()._tables(), f"What one fleet sees over {self.years:g} years": spread}


def _rule(policy: FleetPolicy, problem: "FleetProblem") -> str:
    if policy.strategy == "periodic":
        return f"replace every {policy.interval:.12g} running hours, and on failure"
    if policy.strategy == "corrective":
        return f"{NEVER}; replace on failure"
    return (
        f"at wear {policy.threshold:.12g}, book a replacement for "
        f"{problem.planning_time:g} running hours later"
    )


def fleet_title(problem: "FleetProblem") -> str:
    return f"Fleet of {counted(problem.machines, 'machine')}"
