"""The best stationary policy that can be found when none attains the LP's value, and its note.

Closed classes that can reach each other are joined. Where the passage is one way, as to a state
of being scrapped, a stationary policy cannot both stay and leave. The LP is then solved again
without each of the classes in turn.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cbmopt._core.results import figure
from cbmopt.errors import InfeasibleError, SolverError
from cbmopt.mdp._lp.classes import MixedClass, classes_of_flow, classes_of_mix, describe_join
from cbmopt.mdp._lp.column_generation import Relaxation
from cbmopt.mdp._lp.joining import Joiner
from cbmopt.mdp._lp.program import Program
from cbmopt.mdp._lp.reach import classify_states
from cbmopt.mdp.policy import Rule
from cbmopt.mdp.process import Process, Sweeper
from cbmopt.mdp.settings import Run

if TYPE_CHECKING:
    from cbmopt.mdp._lp.occupancy import FullLP, Reading

_MOST_RESTRICTIONS = 12


@dataclass
class StationarySearch:
    """One such search.

    Attributes:
        consider: Evaluates a rule, keeps it if it is the best, and gives the best objective so far.
        score: That objective.
        joined: The classes that the best rule joins, if it does.
    """

    program: Program
    process: Process
    run: Run
    consider: Callable[[Rule], float]
    score: float
    joined: list[MixedClass] = field(default_factory=list)
    _classes: list[MixedClass] = field(default_factory=list)
    _floor: float | None = None

    def from_mix(self, relaxed: Relaxation) -> None:
        """Start from the policies that column generation mixed."""
        self._classes = classes_of_mix(relaxed.mix)
        self._join(self._classes, self.process.sweeper(relaxed.weights), relaxed.objective, None)

    def from_reading(self, full: "FullLP", reading: "Reading") -> None:
        """Start from the solution of the full LP."""
        self._classes = classes_of_flow(self.process, reading.rule, reading.mass)
        self._join(self._classes, reading.sweeper, reading.objective, full)

    def without_each_class(self, full: "FullLP", relaxed: Relaxation) -> None:
        """Where the classes cannot all reach each other, bar their states from the long run."""
        component = classify_states(self.process).component
        waiting: deque[frozenset[int]] = deque()
        seen: set[frozenset[int]] = set()

        def branch(barred: frozenset[int], classes: list[MixedClass]) -> None:
            mixed = sorted({int(component[part.state]) for part in classes})
            fresh = [more for one in mixed if (more := barred | {one}) not in seen]
            if len(mixed) > 1:
                seen.update(fresh)
                waiting.extend(fresh)

        branch(frozenset(), self._classes)
        for _ in range(_MOST_RESTRICTIONS):
            if not waiting or self.run.expired or self.run.settings.deterministic:
                return
            barred = waiting.popleft()
            with full.barring(np.isin(component, list(barred))):
                try:
                    reading = full.solve(self.run, relaxed, Rule(relaxed.optimum.actions))
                except (InfeasibleError, SolverError):
                    continue
                if reading.objective < self.score:
                    self._offer(reading.rule, [])
                    classes = classes_of_flow(self.process, reading.rule, reading.mass)
                    self._join(classes, reading.sweeper, reading.objective, full)
                    branch(barred, classes)

    def note(self, rule: Rule, bound: float, name_state: Callable[[int], str | None]) -> str:
        """Why the best `rule` falls short of the LP's `bound`, and how it behaves."""
        opening = f"The LP reaches {figure(self.program.objective.sense * bound)} only by"
        if len(self._classes) == 1:
            return f"{opening} a mix of policies that no stationary one was found to match."
        how = "This is the best one found"
        if self.joined and rule.randomised.size:
            how = describe_join(self.process, rule, self.joined, self.program.linked, name_state)
        elif self._floor and not self.run.expired:
            how += f", among those that leave no class with a probability below {self._floor:g}"
        return (
            f"{opening} mixing closed classes that never meet, which no stationary policy was "
            f"found to do. {how}."
        )

    def _join(
        self, classes: list[MixedClass], sweeper: Sweeper, bound: float, full: "FullLP | None"
    ) -> None:
        if self.run.settings.deterministic:
            return
        joiner = Joiner(self.program, full, self.process, self.run, sweeper, classes)
        if not self.run.expired:
            self._offer(joiner.unjoined(), [])
        floor = joiner.search(lambda rule: self._offer(rule, joiner.classes), self.score, bound)
        self._floor = floor or self._floor

    def _offer(self, rule: Rule, joined: list[MixedClass]) -> float:
        if (score := self.consider(rule)) < self.score:
            self.score, self.joined = score, joined
        return self.score
