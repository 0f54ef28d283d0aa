"""What a replacement policy achieves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.results import Report, Result, breakdown_table, figure
from cbmopt.mdp._process import Indices, Vector
from cbmopt.mdp._result import bounds_table, proof_facts
from cbmopt.mdp._routes import Outcome
from cbmopt.replacement._plant import MONEY, TERMS, Plant
from cbmopt.replacement._policy import ReplacementPolicy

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
            "Levels at which the policy replaces": self._limits(levels[row], stock[row], replaced),
            "Commonest states in which it acts": commonest,
        }
        if policy._rule.randomised.size:
            tables["States in which it randomises"] = policy._readable(policy._rule.randomised)
        return tables

    def _limits(self, levels: Indices, stock: Indices, replaced: Any) -> pd.DataFrame:
        """Over the states that the policy visits, for the worst of each kind of component."""
        space, rows = self.policy._space, []
        on_hand = stock[:, :1].sum(axis=1)
        for group in space.groups:
            worst, taken = levels[:, group.members[0]], replaced[:, group.members].any(axis=1)
            names = [space.names[member] for member in group.members]
            name = ", ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} alike"
            for held in np.unique(on_hand[on_hand >= space.stock.pooled]):
                here = on_hand == held
                always = worst[here & ~taken].max(initial=-1) + 1
                always = max(always, worst[here & taken].min(initial=group.n_levels))
                rows.append(
                    {
                        "component": name,
                        "on_hand": held,
                        "sometimes from": worst[here & taken].min() if taken[here].any() else "-",
                        "always from": always if always <= worst[here].max() else "-",
                    }
                )
        table = pd.DataFrame(rows)
        return table if space.stock.pooled else table.drop(columns="on_hand")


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
