"""From today's readings to today's work order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Ints
from cbmopt._core.results import Report, Reported, figure
from cbmopt._core.schema import blaming
from cbmopt.errors import InputError
from cbmopt.mdp.settings import Settings
from cbmopt.replacement._exact.lumping import members_of
from cbmopt.replacement._exact.process import Plant
from cbmopt.replacement._lp import solve
from cbmopt.replacement._model.vocabulary import Action, as_actions, by_member, checked_stock
from cbmopt.replacement._reports.result import ReplacementResult
from cbmopt.tables import TableSource, read_readings

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

Readings = Mapping[str, Any] | Sequence[Any] | TableSource

_ALTERNATIVES_SHOWN = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReplacementAdvice(Reported):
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
) -> ReplacementAdvice:
    components, notes = _components(problem, readings)
    stock = checked_stock(problem.spares.lead_time if problem.spares else 0, on_hand, ordered)
    if solution is None:
        solution = solve(problem, settings)
    elif not _belongs(solution, problem):
        raise InputError(
            "solution must come from solving this problem, with no constraints on occupancies; "
            "leave it out to have the problem solved"
        )
    assert solution._prospects
    surplus = int(stock.sum()) - solution.policy._space.stock.capacity
    if problem.spares and surplus > 0:
        limit = solution.max_position
        if not solution._prospects.as_stated:
            raise InputError(
                f"today's stock is above the solution's max_position of {limit}; raise it"
            )
        notes.append(f"Today's stock is above the max_position of {limit}, so it is run down.")
        capped = solution._problem.replace(spares=problem.spares.replace(max_position=limit))
        solution = solve(capped, settings, surplus)
    levels = components["level"].to_numpy()[None]
    options = solution.policy.actions(levels[0], on_hand=on_hand, ordered=ordered)
    if len(options) > 1:
        notes.append(f"The policy leaves this to chance: {' or '.join(map(str, options))}.")
    if solution._prospects and solution._prospects.weights.keys() != {"cost"}:
        notes.append("Extra costs include the effect on each constraint, at its shadow price.")
    return ReplacementAdvice(
        replace=options[0].replace,
        order=options[0].order,
        components=components,
        alternatives=_alternatives(solution, levels, stock, options[0]),
        cost=solution.cost,
        notes=tuple(notes),
    )


def _belongs(solution: object, problem: "ReplacementProblem") -> bool:
    if not isinstance(solution, ReplacementResult) or solution._prospects is None:
        return False
    # Its target may have been an argument of solve.
    return solution._problem == problem.replace(min_availability=solution._problem.min_availability)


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
        with blaming(places.get(member.name, "") + member.name):
            level = member.component.wear.level_of(reading)
        rows.append({"reading": reading, "level": level, "failure_level": member.n_levels - 1})
    return pd.DataFrame(rows, index=pd.Index(names, name="component")), notes


def _alternatives(
    solution: ReplacementResult, levels: Ints, stock: Ints, advised: Action
) -> pd.DataFrame:
    assert solution._prospects
    values, weights = solution._prospects.values, solution._prospects.weights
    space = solution.policy._space
    plant, state = (
        Plant(solution._problem, space, solution._prospects.defined),
        space.state_of(levels, stock),
    )
    position, actions = space.allowed(state)
    total = plant.expect(values)[plant.posts(actions)]
    for name, amounts in plant.measures(state[position], actions, weights).items():
        total += weights[name] * amounts
    options = as_actions(space, *space.explain(levels[position], actions))
    chosen = options.index(Action(advised.replace, advised.order))
    extra = total - total[chosen]
    extra[np.abs(extra) < 1e-9 * abs(total[chosen])] = 0
    table = pd.DataFrame(
        {
            "replace": [option.replace for option in options],
            "order": [option.order for option in options],
            "extra_cost": extra,
        }
    )
    return table.iloc[np.lexsort((table.index != chosen, extra))].reset_index(drop=True)
