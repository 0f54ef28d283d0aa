"""What a replacement policy achieves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.results import Report, Result, breakdown_table, figure
from cbmopt.mdp._process import Indices, Mask, Vector
from cbmopt.mdp._result import bounds_table, proof_facts
from cbmopt.mdp._routes import Outcome
from cbmopt.replacement._group import Group
from cbmopt.replacement._layout import members_of
from cbmopt.replacement._plant import MONEY, TERMS, Plant
from cbmopt.replacement._policy import ReplacementPolicy
from cbmopt.wear._laws import level_readings

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

_STATES_SHOWN = 12
_STATES_STUDIED = 200_000
_SEEN = 1e-9


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReplacementResult(Result):
    """A policy and its long-run averages per period, from an all-new start with no stock.

    Attributes:
        policy: What to replace and order in every state.
        availability: The share of periods that begin with the structure up.
        measures: Every long-run average, by name.
        max_position: The stock limit that was used; None without a pool of spares.
        lower_bound: No policy within that limit and the constraints costs less.
        shadow_prices: By constraint, the change in cost per unit rise of its limit.
        solver: The LP solver, if one was used.
        standard_error: Of a simulated cost.
    """

    policy: ReplacementPolicy
    availability: float
    measures: "pd.Series[float]"
    max_position: int | None
    lower_bound: float | None = None
    shadow_prices: Mapping[str, float] = field(default_factory=dict)
    solver: str | None = None
    standard_error: float | None = None
    _problem: "ReplacementProblem"
    _mass: Vector | None = None
    _history: tuple[tuple[float, float], ...] = ()
    _path: pd.DataFrame | None = None
    # For advice: the relative values, the prices of the measures, and the user's own measures.
    _prospects: tuple[Vector, Mapping[str, float], Mapping[str, Any]] | None = None

    @property
    def history(self) -> pd.DataFrame:
        """The lower and upper bound on the cost after each iteration."""
        return bounds_table(self._history)

    @property
    def path(self) -> pd.DataFrame | None:
        """Of a simulation: the first run, period by period from the start."""
        return self._path

    def _report(self) -> Report:
        facts = proof_facts(self) | {"availability": f"{self.availability:.6f}"}
        if self.max_position is not None:
            facts["max_position"] = str(self.max_position)
        facts |= {f"shadow price of {k}": figure(v) for k, v in self.shadow_prices.items()}
        counts = self.measures.drop([*MONEY, "availability"])
        if self.max_position is None:
            counts = counts.drop(["orders", "on_hand", "stockout"])
        tables = {
            "Cost per period": breakdown_table(self.breakdown[self.breakdown != 0]),
            "Averages per period": counts.rename("mean").rename_axis("measure").to_frame(),
        }
        if self._mass is not None:
            tables |= self._policy_tables(self._mass)
        return Report("Replacement and spares", facts, tables, self.notes)

    def _policy_tables(self, mass: Vector) -> dict[str, pd.DataFrame]:
        policy = self.policy
        seen = np.flatnonzero(mass > _SEEN)
        seen = seen[np.argsort(-mass[seen], kind="stable")[:_STATES_STUDIED]]
        levels, stock = policy._space.describe(seen)
        row, replaced, order, _ = policy._choose(levels, stock)
        acting = seen[np.unique(row[replaced.any(axis=1) | (order > 0)])]
        commonest = policy._readable(acting[:_STATES_SHOWN])
        shares = [f"{share:.2%}" for share in mass[acting[:_STATES_SHOWN]]]
        commonest.insert(commonest.shape[1], "periods", shares, True)
        tables = {
            "Wear levels (between the two, the rest of the state decides)": self._limits(
                levels[row], stock[row], replaced
            ),
            "Commonest states in which it acts": commonest,
        }
        if policy._rule.randomised.size:
            tables["States in which it randomises"] = policy._readable(policy._rule.randomised)
        return tables

    def _limits(self, levels: Indices, stock: Indices, replaced: Mask) -> pd.DataFrame:
        """Between the two limits, the other components and the open orders decide."""
        space, members, rows = self.policy._space, members_of(self._problem), []
        on_hand = stock[:, :1].sum(axis=1)
        could = (replaced.sum(axis=1) < on_hand) | (not space.stock.pooled)
        for group in space.groups:
            own, taken = levels[:, group.members], replaced[:, group.members]
            first = members[group.members[0]]
            name = f"{first.name} and {group.count - 1} more" if group.count > 1 else first.name
            if first.component.count == group.count:
                name = first.component.name
            readings = level_readings(first.component.wear)
            for held in np.unique(on_hand[on_hand >= space.stock.pooled]).tolist():
                here = (on_hand == held)[:, None]
                gone, kept = own[here & taken], own[here & ~taken & could[:, None]]
                rows.append(
                    {
                        "component": name,
                        "on_hand": held,
                        "replaced from": _level(gone.min() if gone.size else None, group, readings),
                        "kept up to": _level(kept.max() if kept.size else None, group, readings),
                    }
                )
        table = pd.DataFrame(rows)
        return table if space.stock.pooled else table.drop(columns="on_hand", errors="ignore")


def _level(level: int | None, group: Group, readings: list[str] | None) -> str:
    if level is None:
        return "never"
    if level == group.n_levels - 1:
        return f"{level} (failed)"
    return f"{level} (reads {readings[level]})" if readings else str(level)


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
    if measures["replacements"] == 0:
        notes += ("In the long run this policy replaces nothing; check the costs of failure.",)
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


def solved(plant: Plant, outcome: Outcome, notes: tuple[str, ...]) -> ReplacementResult:
    """The result of a solve."""
    relaxed = outcome.relaxed
    return result_of(
        plant.problem,
        ReplacementPolicy(plant.space, outcome.found.rule),
        outcome.found.measures,
        **outcome.result_fields() | {"notes": (*outcome.notes, *notes)},
        _mass=outcome.found.mass,
        _prospects=(relaxed.optimum.values, relaxed.weights, dict(plant.defined)),
    )
