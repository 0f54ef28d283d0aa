"""What a replacement policy achieves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt._core.results import Report, Result, breakdown_table, figure
from cbmopt._core.words import counted
from cbmopt.mdp.engine import Outcome, bounds_table, evaluate
from cbmopt.mdp.sampling import Sampling
from cbmopt.mdp.settings import Settings
from cbmopt.replacement._exact.process import PlantProcess
from cbmopt.replacement._exact.user_measures import UserMeasure
from cbmopt.replacement._model.description import Description
from cbmopt.replacement._model.measures import Measures
from cbmopt.replacement._model.plant import States
from cbmopt.replacement._model.vocabulary import by_pool_in_words
from cbmopt.replacement._policies.computed import AnyPolicy
from cbmopt.replacement._policies.public import ReplacementPolicy, as_table, inside
from cbmopt.replacement._policies.simulation import longest_life, simulate
from cbmopt.replacement._policies.table import TablePolicy
from cbmopt.replacement._reports.notes import on_ages, on_failures, on_plant
from cbmopt.replacement._reports.policy_summary import policy_tables
from cbmopt.replacement._reports.units import money, periods_per_year


@dataclass(frozen=True)
class Prospects:
    """What advice needs to price other actions.

    Attributes:
        values: The relative value of each state.
        weights: The prices of the measures under which the policy is optimal.
        defined: The user's own measures.
        as_stated: Whether the problem alone says what was solved, with no edits to its LP.
    """

    values: Floats
    weights: Mapping[str, float]
    defined: Mapping[str, UserMeasure]
    as_stated: bool


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReplacementResult(Result):
    """A policy and its long-run averages per period, from the problem's start.

    Attributes:
        policy: What to repair, replace and order in every state.
        availability: The share of periods with the structure up.
        measures: Every long-run average, by name.
        max_position: The stock limit that was used: None without a pool of spares, a number for
            one pool, and a number by name for several.
    """

    policy: ReplacementPolicy
    availability: float
    measures: "pd.Series[float]"
    max_position: Any
    _problem: Description
    _mass: Floats | None = None
    _history: tuple[tuple[float, float], ...] = ()
    _path: pd.DataFrame | None = None
    _prospects: Prospects | None = None
    _is_settled: bool = True  # False of a simulation too short to forget its start

    @property
    def history(self) -> pd.DataFrame:
        """The lower and upper bound on the cost after each iteration."""
        return bounds_table(self._history)

    @property
    def path(self) -> pd.DataFrame | None:
        """Of a simulation: the first run, period by period from the start."""
        return self._path

    @property
    def _unit(self) -> str:
        return f"cost per {self._problem.period or 'period'}"

    def _report(self) -> Report:
        facts, year = self._proof(), periods_per_year(self._problem)
        costs = {self._unit: money(self._problem, facts.pop(self._unit))}
        if year and year != 1:
            costs["cost per year"] = money(self._problem, figure(year * self.cost))
        facts = costs | facts | {"availability": f"{self.availability:.6f}"}
        if self.max_position is not None:
            facts["max_position"] = by_pool_in_words(self.max_position)
        facts |= {f"shadow price of {k}": figure(v) for k, v in self.shadow_prices.items()}
        tables = {self._unit.capitalize(): breakdown_table(self.breakdown[self.breakdown != 0])}
        if self._mass is not None:
            tables |= policy_tables(as_table(inside(self.policy)), self._mass)
        return Report("Replacement and spares", facts, tables | self._average_tables(), self.notes)

    def _average_tables(self) -> dict[str, pd.DataFrame]:
        plant = inside(self.policy).plant
        built_in = Measures(plant)
        hidden = {*built_in.money, "availability", *built_in.by_pool}
        if not plant.pools:
            hidden |= {"orders", "on_hand", "stockout"}
        counts = self.measures.drop(list(hidden))
        meanings = counts.index.map({name: m.meaning for name, m in built_in.all.items()})
        averages = pd.DataFrame({"mean": counts, "of": meanings}).rename_axis("measure")
        tables = {"Averages per period": averages}
        if len(plant.pools) > 1:
            by_pool: dict[str, dict[str, float]] = {}
            for name, (word, pool) in built_in.by_pool.items():
                by_pool.setdefault(word, {})[pool] = self.measures[name]
            tables["Averages per period, by pool"] = pd.DataFrame(by_pool).rename_axis("pool")
        return tables


def result_of(
    policy: AnyPolicy,
    measures: Mapping[str, float],
    *,
    notes: tuple[str, ...] = (),
    **fields: Any,
) -> ReplacementResult:
    """A result from a policy's measures."""
    problem, public = policy.plant.problem, ReplacementPolicy(policy)
    availability = min(measures["availability"], 1.0)
    if availability < (problem.min_availability or 0) - 1e-7 and "shadow_prices" not in fields:
        notes += (f"This policy misses the min_availability of {problem.min_availability:.9g}.",)
    if "_mass" in fields:
        long_run = as_table(policy), fields["_mass"]
        notes += (*on_ages(*long_run), *on_failures(*long_run))
    terms = Measures(policy.plant).terms
    return ReplacementResult(
        cost=measures["cost"],
        breakdown=pd.Series({term: measures[f"{term}_cost"] for term in terms}),
        availability=availability,
        measures=pd.Series(measures),
        policy=public,
        max_position=public.max_position,
        notes=(*notes, *on_plant(policy.plant)),
        _problem=problem,
        **fields,
    )


def solved(
    process: PlantProcess, outcome: Outcome, notes: tuple[str, ...], *, as_stated: bool = True
) -> ReplacementResult:
    """The result of a solve."""
    relaxed = outcome.relaxed
    # The user's functions may not pickle, so only those that carry a price are kept.
    defined = {name: m for name, m in process.defined.items() if name in relaxed.weights}
    prospects = Prospects(relaxed.optimum.values, relaxed.weights, defined, as_stated)
    return result_of(
        TablePolicy(process.space, outcome.found.rule),
        outcome.found.measures,
        **outcome.result_fields() | {"notes": (*outcome.notes, *notes)},
        _mass=outcome.found.mass,
        _prospects=None if outcome.edited else prospects,
    )


def evaluated(policy: TablePolicy, process: PlantProcess | None = None) -> ReplacementResult:
    """The exact long-run averages of a policy. Its space's `process` may be at hand."""
    process = process or PlantProcess(policy.space)
    found = evaluate(process, policy.rule, Settings().tolerance_for(process))
    return result_of(
        policy, found.measures, method="evaluation", accuracy="exact", _mass=found.mass
    )


def simulated(
    policy: AnyPolicy, plan: Sampling, start: States | None = None, deadline: float = math.inf
) -> ReplacementResult:
    runs = simulate(policy, plan, start, deadline)
    notes, target = [], policy.plant.problem.min_availability
    is_settled = start is None or runs.periods >= 2 * longest_life(policy.plant)
    if not is_settled:
        notes.append(
            f"There was time to simulate only {counted(runs.periods, 'period')}, so the figures "
            "may be further off than their intervals say; simulate or evaluate the policy."
        )
    if target and 0 <= runs.measures["availability"] - target < runs.availability_margin:
        notes.append(
            f"The simulation does not show that the min_availability of {target:.9g} is met: its "
            f"figure may be too high by {runs.availability_margin:.2g}. Evaluate the policy."
        )
    return result_of(
        policy,
        runs.measures,
        method="simulation",
        accuracy="simulated",
        standard_error=runs.standard_error,
        _path=runs.path,
        _is_settled=is_settled,
        notes=tuple(notes),
    )
