"""Finding how much stock is enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cbmopt.errors import InfeasibleError, SolverError, TooLargeError
from cbmopt.mdp.engine import Relaxation, can_gain_below
from cbmopt.mdp.settings import Run
from cbmopt.replacement._exact.lumping import members_of
from cbmopt.replacement._exact.process import Plant
from cbmopt.replacement._model.parts import MAX_POSITION

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

_HELPS = 1e-6  # the least relative saving that counts
_STALLS = 2


@dataclass(frozen=True)
class Stocked:
    plant: Plant
    relaxed: Relaxation
    notes: tuple[str, ...] = ()


def likely_position(problem: "ReplacementProblem") -> int | None:
    """The `max_position` given, or else a guess: demand over the lead time, with a margin."""
    spares = problem.spares
    if spares is None or spares.max_position is not None:
        return spares.max_position if spares else None
    mean = _demand(problem) * (spares.lead_time + 1)
    return min(math.ceil(mean + 1.5 * math.sqrt(mean)), MAX_POSITION)


def _demand(problem: "ReplacementProblem") -> float:
    """Spares per period if every component runs to failure."""
    return sum(1 / member.mean_life for member in members_of(problem))


def with_enough_stock(
    problem: "ReplacementProblem",
    build: Callable[[int], Plant],
    relax: Callable[[Plant], Relaxation],
    run: Run,
) -> Stocked:
    """Raise `max_position` until more stock no longer helps."""
    return _Search(problem, build, relax, run).result()


class _Search:
    """The cost never rises with the limit, so the answer is the least limit on its last level."""

    def __init__(
        self,
        problem: "ReplacementProblem",
        build: Callable[[int], Plant],
        relax: Callable[[Plant], Relaxation],
        run: Run,
    ) -> None:
        assert problem.spares
        self.problem, self.spares = problem, problem.spares
        self.build, self.relax, self.run = build, relax, run
        self.tried: set[int] = set()
        self.best: Stocked | None = None

    @property
    def limit(self) -> int:
        assert self.best
        return self.best.plant.space.stock.limit

    def result(self) -> Stocked:
        self._first_feasible()
        try:
            while any(map(self._helps, self._larger())):
                pass
            self._shrink()
            note = f"More stock than a max_position of {self.limit} did not help."
        except (TooLargeError, TimeoutError) as stop:
            cause = "memory" if isinstance(stop, TooLargeError) else "time"
            note = (
                f"The {cause} limit ended the search for max_position at {self.limit}. "
                "More stock may be cheaper, and the lower bound does not cover that."
            )
        assert self.best
        return Stocked(self.best.plant, self.best.relaxed, (note,))

    def _solve(self, plant: Plant) -> Stocked:
        limit = plant.space.stock.limit
        self.tried.add(limit)
        self.run.stage = f"max_position {limit}, "
        return Stocked(plant, self.relax(plant))

    def _first_feasible(self) -> None:
        # With this many, every component can be replaced in every period.
        plenty = min(len(members_of(self.problem)) * self.spares.lead_time + 1, MAX_POSITION)
        limit, nearest, stalls = likely_position(self.problem) or 1, None, 0
        while self.best is None:
            try:
                self.best = self._solve(self.build(limit))
            except InfeasibleError as error:
                same = nearest is None or math.isclose(nearest, error.best_attainable or 0)
                nearest, stalls = error.best_attainable, stalls + 1 if same else 0
                if limit >= plenty or stalls > _STALLS:
                    raise InfeasibleError(
                        f"{error} (max_position was raised to {limit})", error.best_attainable
                    ) from None
                limit = min(_step(limit), plenty)

    def _larger(self) -> list[int]:
        """The next limit, then leaps over the flat stretches that batching can cause."""
        assert self.best
        spares, count = self.spares, len(members_of(self.problem))
        idle = all(column.measures["orders"] < 1e-9 for column, _ in self.best.relaxed.mix)
        base = likely_position(self.problem) or 1
        leaps = [_step(self.limit)]
        if self.problem.setup_cost or idle:
            leaps.append(count)
        if idle:
            leaps.append(count + 2 * base)
        if spares.order_cost:
            batch = math.sqrt(2 * spares.order_cost * _demand(self.problem) / spares.holding_cost)
            leaps.append(base + math.ceil(min(1.5 * batch, MAX_POSITION)))
        leaps = [min(leap, MAX_POSITION) for leap in leaps]
        return sorted({leap for leap in leaps if leap > self.limit} - self.tried)

    def _helps(self, limit: int) -> bool:
        assert self.best
        self.tried.add(limit)
        relaxed, plant = self.best.relaxed, self.build(limit)
        # By duality, if nothing beats the best mix at its own prices, nothing beats it at all.
        priced = sum(
            share * weight * column.measures[name]
            for column, share in relaxed.mix
            for name, weight in relaxed.weights.items()
        )
        margin, sweeper = self._margin(self.best), plant.sweeper(relaxed.weights)
        self.run.stage = f"max_position {limit}, "
        if not can_gain_below(plant, sweeper, self.run, priced - margin, 0.1 * margin):
            return False
        trial = self._in_time(plant)
        if trial is None or not self._cheaper(trial, self.best):
            return False
        self.best = trial
        return True

    def _shrink(self) -> None:
        assert self.best
        cheapest = self.best
        too_few = max((limit for limit in self.tried if limit < self.limit), default=0)
        while self.limit - too_few > 1:
            middle = max(too_few + 1, (too_few + 3 * self.limit) // 4)
            trial = self._in_time(self.build(middle))
            if trial is None or self._cheaper(cheapest, trial):
                too_few = middle
            else:
                self.best = trial

    def _in_time(self, plant: Plant) -> Stocked | None:
        if self.run.expired:
            raise TimeoutError
        try:
            trial = self._solve(plant)
        except InfeasibleError:
            return None
        except SolverError:
            if not self.run.expired:
                raise
        if self.run.expired:
            raise TimeoutError
        return trial

    def _cheaper(self, this: Stocked, that: Stocked) -> bool:
        return this.relaxed.objective < that.relaxed.objective - self._margin(that)

    def _margin(self, stocked: Stocked) -> float:
        relative = max(_HELPS, self.run.settings.gap or 0) * abs(stocked.relaxed.objective)
        return max(relative, 1e-10 * stocked.plant.finest_cost)


def _step(limit: int) -> int:
    return limit + max(1, limit // 4)
