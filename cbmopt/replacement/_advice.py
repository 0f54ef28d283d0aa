"""From today's readings to today's work order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.results import Report, Reported, figure
from cbmopt.errors import InputError
from cbmopt.mdp._process import Indices
from cbmopt.mdp._settings import Settings
from cbmopt.replacement._layout import members_of
from cbmopt.replacement._lp import solve
from cbmopt.replacement._plant import Plant
from cbmopt.replacement._result import ReplacementResult
from cbmopt.replacement._situations import Action, as_actions, by_member, checked_stock
from cbmopt.tables import TableSource
from cbmopt.tables._readings import read_readings

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

Readings = Mapping[str, Any] | Sequence[Any] | TableSource

_ALTERNATIVES_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Advice(Reported):
    """What to do today.

    Attributes:
        replace: The components to replace now.
        order: How many spares to order now.
        components: Each component's reading, the level that it maps to, and its failure level.
        alternatives: Every action open today, cheapest first, with its `extra_cost`: what taking
            it once, and acting optimally afterwards, adds to the expected total cost.
        cost: The long-run cost per period of the policy behind the advice.
        notes: What a reader should know before acting.
    """

    replace: tuple[str, ...]
    order: int
    components: pd.DataFrame
    alternatives: pd.DataFrame
    cost: float
    notes: tuple[str, ...]

    def _report(self) -> Report:
        facts = {
            "today": str(Action(self.replace, self.order)),
            "long-run cost per period": figure(self.cost),
        }
        shown = self.alternatives.head(_ALTERNATIVES_SHOWN)
        words = [str(Action(*row)) for row in zip(shown["replace"], shown["order"], strict=True)]
        tables = {
            "Components": self.components,
            f"What each action costs extra (the best {len(shown)} of {len(self.alternatives):,})": (
                pd.DataFrame({"action": words, "extra_cost": shown["extra_cost"]})
            ),
        }
        return Report("Advice", facts, tables, self.notes)


def advise(
    problem: "ReplacementProblem",
    readings: Readings,
    on_hand: int | None,
    ordered: Sequence[int],
    solution: ReplacementResult | None,
    settings: Settings,
) -> Advice:
    components, notes = _components(problem, readings)
    stock = checked_stock(problem.spares.lead_time if problem.spares else 0, on_hand, ordered)
    if solution is None:
        solution = solve(problem, settings)
    elif getattr(solution, "_prospects", None) is None or solution._problem != problem:
        raise InputError("solution must come from this same problem's solve(); or leave it out")
    surplus = int(stock.sum()) - solution.policy._space.stock.capacity
    if problem.spares and surplus > 0:
        limit = solution.max_position
        if solution.shadow_prices.keys() - {"min_availability"}:
            raise InputError(
                f"today's stock is above the solution's max_position of {limit}; raise it"
            )
        notes.append(f"Today's stock is above the max_position of {limit}, so it is run down.")
        capped = problem.replace(spares=problem.spares.replace(max_position=limit))
        solution = solve(capped, settings, surplus)
    levels = components["level"].to_numpy()[None]
    options = solution.policy.actions(levels[0], on_hand=on_hand, ordered=ordered)
    if len(options) > 1:
        notes.append(f"The policy leaves this to chance: {' or '.join(map(str, options))}.")
    if any(solution.shadow_prices.values()):
        notes.append("Extra costs include the effect on each constraint, at its shadow price.")
    return Advice(
        replace=options[0].replace,
        order=options[0].order,
        components=components,
        alternatives=_alternatives(solution, levels, stock, options[0]),
        cost=solution.cost,
        notes=tuple(notes),
    )


def _components(problem: "ReplacementProblem", given: Readings) -> tuple[pd.DataFrame, list[str]]:
    members = members_of(problem)
    names, notes, places = [member.name for member in members], [], {}
    if isinstance(given, str) or not isinstance(given, Mapping | Sequence | pd.Series | np.ndarray):
        found = read_readings(given, names, {})
        table, column, notes = found.table, found.columns["value"], found.notes
        labelled = any(getattr(member.component.wear, "states", None) for member in members)
        cells = (
            table.text(column, allow_empty=True)
            if labelled
            else table.numbers(column, allow_empty=True).tolist()
        )
        given = {name: cells[row] for name, row in found.rows.items()}
        places = {name: f"{table.where(row)}: " for name, row in found.rows.items()}
    rows = []
    for member, reading in zip(members, by_member(names, given, "readings"), strict=True):
        try:
            level = member.component.wear.level_of(reading)
        except InputError as error:
            raise InputError(f"{places.get(member.name, '')}{member.name}: {error}") from None
        rows.append({"reading": reading, "level": level, "failure_level": member.n_levels - 1})
    return pd.DataFrame(rows, index=pd.Index(names, name="component")), notes


def _alternatives(
    solution: ReplacementResult, levels: Indices, stock: Indices, advised: Action
) -> pd.DataFrame:
    assert solution._prospects
    values, weights, defined = solution._prospects
    space = solution.policy._space
    plant, state = Plant(solution._problem, space, defined), space.state_of(levels, stock)
    position, actions = space.allowed(state)
    total = plant.expect(values)[plant.posts(actions)]
    for name, amounts in plant.measures(state[position], actions, weights).items():
        total += weights[name] * amounts
    options = as_actions(space, *space.explain(levels[position], actions))
    chosen = options.index(Action(advised.replace, advised.order))
    extra = total - total[chosen]
    extra[np.abs(extra) < 1e-9 * np.abs(total).max()] = 0
    table = pd.DataFrame(
        {
            "replace": [option.replace for option in options],
            "order": [option.order for option in options],
            "extra_cost": extra,
        }
    )
    return table.iloc[np.lexsort((table.index != chosen, extra))].reset_index(drop=True)
