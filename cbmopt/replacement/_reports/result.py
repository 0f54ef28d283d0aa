"""What a replacement policy achieves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt._core.results import Report, Result, breakdown_table, figure
from cbmopt.mdp.engine import Outcome, bounds_table
from cbmopt.replacement._exact.process import MONEY, TERMS, Plant
from cbmopt.replacement._policies.public import ReplacementPolicy
from cbmopt.replacement._reports.policy_summary import abandoned, policy_tables

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

_MEANINGS = {
    "replacements": "components replaced",
    "corrective_replacements": "those that had failed",
    "interventions": "periods with any replacement",
    "orders": "periods with an order",
    "on_hand": "spares left on the shelf",
    "stockout": "periods with more failed components than spares",
}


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
    defined: Mapping[str, Any]
    as_stated: bool


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReplacementResult(Result):
    """A policy and its long-run averages per period, from an all-new start with no stock.

    Attributes:
        policy: What to replace and order in every state.
        availability: The share of periods that begin with the structure up.
        measures: Every long-run average, by name.
        max_position: The stock limit that was used; None without a pool of spares.
    """

    policy: ReplacementPolicy
    availability: float
    measures: "pd.Series[float]"
    max_position: int | None
    _problem: "ReplacementProblem"
    _mass: Floats | None = None
    _history: tuple[tuple[float, float], ...] = ()
    _path: pd.DataFrame | None = None
    _prospects: Prospects | None = None

    @property
    def history(self) -> pd.DataFrame:
        """The lower and upper bound on the cost after each iteration."""
        return bounds_table(self._history)

    @property
    def path(self) -> pd.DataFrame | None:
        """Of a simulation: the first run, period by period from the start."""
        return self._path

    def _report(self) -> Report:
        facts = self._proof() | {"availability": f"{self.availability:.6f}"}
        if self.max_position is not None:
            facts["max_position"] = str(self.max_position)
        facts |= {f"shadow price of {k}": figure(v) for k, v in self.shadow_prices.items()}
        counts = self.measures.drop([*MONEY, "availability"])
        if self.max_position is None:
            counts = counts.drop(["orders", "on_hand", "stockout"])
        tables = {
            "Cost per period": breakdown_table(self.breakdown[self.breakdown != 0]),
            "Averages per period": pd.DataFrame(
                {"mean": counts, "of": counts.index.map(_MEANINGS)}
            ).rename_axis("measure"),
        }
        if self._mass is not None:
            tables |= policy_tables(self._problem, self.policy, self._mass)
        return Report("Replacement and spares", facts, tables, self.notes)


def result_of(
    problem: "ReplacementProblem",
    policy: ReplacementPolicy,
    measures: Mapping[str, float],
    *,
    notes: tuple[str, ...] = (),
    **fields: Any,
) -> ReplacementResult:
    """A result from a policy's measures."""
    availability = min(measures["availability"], 1.0)
    if availability < (problem.min_availability or 0) - 1e-7 and "shadow_prices" not in fields:
        notes += (f"This policy misses the min_availability of {problem.min_availability:.9g}.",)
    if "_mass" in fields:
        notes += tuple(abandoned(problem, policy, fields["_mass"]))
    return ReplacementResult(
        cost=measures["cost"],
        breakdown=pd.Series({term: measures[f"{term}_cost"] for term in TERMS}),
        availability=availability,
        measures=pd.Series(measures),
        policy=policy,
        max_position=policy.max_position,
        notes=notes,
        _problem=problem,
        **fields,
    )


def solved(
    plant: Plant, outcome: Outcome, notes: tuple[str, ...], *, as_stated: bool = True
) -> ReplacementResult:
    """The result of a solve."""
    relaxed = outcome.relaxed
    # The user's functions may not pickle, so only those that carry a price are kept.
    defined = {name: m for name, m in plant.defined.items() if name in relaxed.weights}
    prospects = Prospects(relaxed.optimum.values, relaxed.weights, defined, as_stated)
    return result_of(
        plant.problem,
        ReplacementPolicy(plant.space, outcome.found.rule),
        outcome.found.measures,
        **outcome.result_fields() | {"notes": (*outcome.notes, *notes)},
        _mass=outcome.found.mass,
        _prospects=None if outcome.edited else prospects,
    )
