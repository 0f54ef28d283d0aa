"""The optimum beside the rules that plants commonly use."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Ints
from cbmopt._core.comparison import Comparison, comparison_row, comparison_table
from cbmopt._core.results import Report
from cbmopt.errors import InfeasibleError, TooLargeError
from cbmopt.mdp.settings import Settings
from cbmopt.replacement._exact.lumping import members_of, space_of
from cbmopt.replacement._exact.process import TERMS, Plant
from cbmopt.replacement._lp import searches_stock, solve
from cbmopt.replacement._model.parts import MAX_POSITION
from cbmopt.replacement._policies.public import Choices, tabulate
from cbmopt.replacement._policies.simulation import evaluated
from cbmopt.replacement._reports.result import ReplacementResult

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

Point = tuple[int, ...]

_EXHAUSTIVE = 250  # settings of one rule; past this they are searched, not all tried


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReplacementComparison(Comparison):
    """The optimum beside simpler rules, each at its own best setting and evaluated exactly.

    The table adds `availability` and, under a target, `meets_target`. The row "one at a time" is
    a sum over separate plants, so it has no entry in `results`.
    """

    results: Mapping[str, ReplacementResult]

    def _report(self) -> Report:
        title = "Replacement and spares: the optimum and simpler rules"
        return self._layout(title, "availability", "meets_target")


def compare(problem: "ReplacementProblem", settings: Settings) -> ReplacementComparison:
    return _Rules(problem, settings).comparison()


class _Rules:
    def __init__(self, problem: "ReplacementProblem", settings: Settings) -> None:
        if problem.spares and problem.spares.reorder_point is not None:
            problem = problem.replace(spares=problem.spares.replace(reorder_point=None))
        self.problem = problem
        self.optimum = solve(problem, settings)
        self.settings = settings.replace(method="column-generation")
        self.notes: list[str] = []
        self.plant_with = cache(lambda limit: Plant(problem, space_of(problem, limit)))

    def comparison(self) -> ReplacementComparison:
        top = max(member.n_levels for member in members_of(self.problem)) - 1
        found = {"optimal": ("", self.optimum)}
        if self.problem.spares and self.problem.spares.max_position != 0:
            found["(s, S)"] = self._best("(s, S)", self._min_max, range(1))
        found["threshold"] = self._best("threshold", self._threshold, range(1, top + 1))
        found["run to failure"] = self._best("run to failure", self._threshold, range(top, top + 1))
        results = {name: result for name, (_, result) in found.items()}
        shown = dict(found)
        if len(members_of(self.problem)) > 1:
            shown["one at a time"] = self._one_at_a_time()
        table = comparison_table(
            {
                name: comparison_row(
                    result, setting, self.optimum, availability=result.availability
                )
                for name, (setting, result) in shown.items()
            }
        )
        if self.problem.min_availability is not None:
            availability = table["availability"].astype("Float64")  # unknown stays unknown
            table.insert(4, "meets_target", availability >= self.problem.min_availability - 1e-7)
            if not table["meets_target"].iloc[: len(found)].all():
                self.notes.append("A rule that cannot meet the target is shown at its nearest.")
        return ReplacementComparison(table=table, results=results, notes=tuple(self.notes))

    def _shortfall(self, availability: float) -> float:
        return max(0.0, (self.problem.min_availability or 0) - availability - 1e-7)

    def _best(
        self, name: str, rule: Callable[[int, int, int], ReplacementResult], levels: range
    ) -> tuple[str, ReplacementResult]:
        """The best (level, s, S). With `max_position` open, S rises while that helps."""
        best: list[Any] = []

        @cache
        def score(point: Point) -> tuple[float, float]:
            try:
                result = rule(*point)
            except TooLargeError:
                self.notes.append(f"For {name}, S = {point[2]} was past the memory limit.")
                return math.inf, math.inf
            value = (round(self._shortfall(result.availability), 9), result.cost)
            if not best or value < (best[0][0], best[0][1] * (1 - 1e-9)):
                best[:] = value, point, result
            return value

        spares = self.problem.spares
        most = (spares and spares.max_position) or 0
        if searches_stock(self.problem):
            most = (self.optimum.max_position or 0) + 1
        while True:
            pairs = [(s, up_to) for up_to in range(1, most + 1) for s in range(up_to)] or [(-1, 0)]
            if len(levels) * len(pairs) <= _EXHAUSTIVE:
                for point in [(level, *pair) for pair in pairs for level in levels]:
                    score(point)
            else:
                _pattern_search(score, levels, most)
                self.notes.append(f"The setting of {name} is the best of a local search.")
            if not searches_stock(self.problem) or best[1][2] < most or most >= MAX_POSITION:
                break
            most = min(most + max(1, most // 4), MAX_POSITION)
        self.notes = list(dict.fromkeys(self.notes))
        level, s, up_to = best[1]
        words = [f"level {level}"] * (len(levels) > 1) + [f"s = {s}, S = {up_to}"] * (up_to > 0)
        return ", ".join(words), best[2]

    def _min_max(self, _: int, s: int, up_to: int) -> ReplacementResult:
        """Order by (s, S), and replace as well as that allows."""
        assert self.problem.spares
        spares = self.problem.spares.replace(reorder_point=s, max_position=up_to)
        problem = self.problem.replace(spares=spares)
        try:
            return solve(problem, self.settings)
        except InfeasibleError as error:
            nearest = error.best_attainable and error.best_attainable * (1 - 1e-7)
            return solve(problem.replace(min_availability=nearest), self.settings)

    def _threshold(self, level: int, s: int, up_to: int) -> ReplacementResult:
        """Replace everything at or above `level`, the nearest to failure first.

        Where failure levels differ, `level` is on the longest scale and the others follow it.
        """
        plant = self.plant_with(up_to)
        top = np.array(plant.space.n_levels) - 1

        def choose(levels: Ints, stock: Ints) -> Choices:
            due = levels * top.max() >= level * top
            order = np.zeros(len(levels), dtype=np.int64)
            if plant.space.stock.pooled:
                queue = np.argsort(
                    np.where(due, top - levels, top.max() + 1), axis=1, kind="stable"
                )
                due &= np.argsort(queue, axis=1) < stock[:, :1]
                position = stock.sum(axis=1) - due.sum(axis=1)
                order = np.where(position <= s, up_to - position, 0)
            return np.arange(len(levels)), due, order, np.ones(len(levels))

        return evaluated(plant, tabulate(plant.space, choose))

    def _one_at_a_time(self) -> tuple[str, ReplacementResult]:
        """Each component optimised as if it were the whole plant, with a stock of its own."""
        problem, total = self.problem, pd.Series(0.0, index=TERMS)
        works: dict[str, float] = {}
        for part in problem.components:
            alone = problem.replace(
                components=[part.replace(count=1)],
                structure="series",
                load_sharing=0,
                min_availability=None,
            )
            result = solve(alone, self.settings)
            total += part.count * result.breakdown
            works |= dict.fromkeys(part.members, result.availability)
        if problem.setup_cost or problem.downtime_cost or problem.load_sharing:
            self.notes.append(
                "One at a time adds up the costs of each component as a plant of its own, which "
                "shares no set-up, load or redundancy. It is not a policy of this plant."
            )
        setting = "a stock each" if problem.spares else ""
        in_series = len(problem.diagram.critical_components()) == len(works)
        availability = (
            math.prod(works.values()) if in_series and not problem.load_sharing else math.nan
        )
        return setting, replace(
            result, cost=total.sum(), breakdown=total, availability=availability
        )


def _pattern_search(score: Callable[[Point], Any], levels: range, most: int) -> None:
    """Step to the best neighbour while there is a better one, then halve the steps."""
    here: Point = (levels[len(levels) // 2], (most - 1) // 3, most)
    step = max(len(levels), most) // 3 + 1
    moves = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 1, 1), (1, 1, 0), (1, -1, 0)]
    while step:
        near = [
            (here[0] + d * a, here[1] + d * b, here[2] + d * c)
            for a, b, c in moves
            for d in (step, -step)
        ]
        valid = [
            p for p in near if p[0] in levels and (0 <= p[1] < p[2] <= most or p[1:] == here[1:])
        ]
        best = min([here, *valid], key=score)
        here, step = best, step // 2 if best == here else step
