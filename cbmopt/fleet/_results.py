"""What solving, evaluating, simulating and comparing return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from cbmopt._core.results import Report, Reported, Result, breakdown_table, figure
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
        facts = {
            "Cost per year": f"{figure(self.cost)} (exact, by renewal theory)",
            "Maintenance": _rule(policy, self._problem),
            "Spares": f"order {size:,} when the stock position falls to {policy.reorder_point:,} "
            f"(s = {policy.reorder_point}, S = {policy.order_up_to})",
            "Advance information": "used" if policy.advance_information else "not used",
            "Fill rate": f"{_percent(self.fill_rate)} "
            f"(target {100 * self._problem.min_fill_rate:g}%)",
            "Parts per year": f"{figure(self.demand)} "
            f"({figure(self.failures)} on failure, {figure(self.planned_jobs)} planned)",
            "Mean stock": figure(self.mean_stock),
        }
        if self.strategy == "corrective":
            del facts["Advance information"]
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Cost per year by term": breakdown_table(self.breakdown)}

    def _report(self) -> Report:
        title = f"{_fleet(self._problem)}: {self.strategy} maintenance"
        return Report(title, self._facts(), self._tables(), self.notes)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FleetSimulation(FleetResult):
    """Averages over simulated fleets, and how far one fleet strays from them.

    Attributes:
        standard_error: The standard error of `cost`.
        standard_errors: The same for cost, inventory cost, maintenance cost, fill rate, demand
            and mean stock.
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
            "Cost per year": f"{figure(self.cost)} (simulated, standard error "
            f"{figure(self.standard_error)})",
            "Simulated": f"{self.runs:,} fleets for {self.years:g} years each, seed {self.seed}",
            "Fleets below target": f"{self.share_below_target:.1%}",
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        spread = self.quartiles.assign(standard_error_of_mean=self.standard_errors)
        return {**super()._tables(), f"What one fleet sees over {self.years:g} years": spread}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FleetComparison(Reported):
    """The best policy of each variant, side by side.

    Attributes:
        table: A row per variant. `demand_effect` is the share by which a strategy raises the
            inventory cost above that of corrective maintenance, both without advance information.
            `information_effect` is the share of a strategy's inventory cost that advance
            information saves, and `information_value` the total cost per year that it saves.
        best: The cheapest variant; of equals, the simplest.
        notes: What a reader should know before acting on the table.
    """

    table: pd.DataFrame
    best: str
    notes: tuple[str, ...] = ()
    _results: Mapping[str, FleetResult] = field(default_factory=dict)

    @property
    def results(self) -> dict[str, FleetResult]:
        """The full result of each variant, under its name in the table."""
        return dict(self._results)

    def _report(self) -> Report:
        best = self._results[self.best]
        columns = {
            name.replace("advance information", "ADI"): _column(result, self.table.loc[name])
            for name, result in self._results.items()
        }
        return Report(
            f"{_fleet(best._problem)}: strategies compared",
            {"Cheapest": self.best, "Cost per year": figure(best.cost)},
            {"Per year (ADI: advance demand information)": pd.DataFrame(columns).rename_axis(" ")},
            self.notes,
        )


def _column(result: FleetResult, row: "pd.Series[float] | pd.DataFrame") -> dict[str, object]:
    policy = result.policy
    trigger = {
        "corrective": "on failure",
        "periodic": f"every {policy.interval or 0:.12g} h",
        "condition-based": f"at wear {policy.threshold or 0:.12g}",
    }
    effects = {
        name.replace("_", " "): None if pd.isna(row[name]) else f"{row[name]:z.1%}"
        for name in ("demand_effect", "information_effect")
    }
    return {
        "replace": trigger[result.strategy],
        "(s, S)": f"({policy.reorder_point}, {policy.order_up_to})",
        "demand": result.demand,
        "mean stock": result.mean_stock,
        "fill rate": _percent(result.fill_rate),
        "inventory cost": result.inventory_cost,
        "maintenance cost": result.maintenance_cost,
        "total cost": result.cost,
        **effects,
        "information value": row["information_value"],
    }


def _rule(policy: FleetPolicy, problem: "FleetProblem") -> str:
    if policy.strategy == "periodic":
        return f"replace every {policy.interval:.12g} running hours, and on failure"
    if policy.strategy == "corrective":
        return f"{NEVER}; replace on failure"
    return (
        f"at wear {policy.threshold:.12g}, book a replacement for "
        f"{problem.planning_time:g} running hours later"
    )


def _fleet(problem: "FleetProblem") -> str:
    return f"Fleet of {problem.machines:,} machine{'s' * (problem.machines > 1)}"


def _percent(share: float) -> str:
    return "-" if pd.isna(share) else f"{share:.4%}"
