"""A good deterministic policy near a randomised optimum, at any size.

Raising and lowering the constraints' prices shows which actions are nearly optimal. A small MILP
then picks which of them to switch to, by their first-order effects. Every step is evaluated
exactly, so the approximation can cost optimality but never correctness.
"""

import numpy as np
import pyomo.environ as pyo

from cbmopt.errors import InfeasibleError
from cbmopt.mdp._columns import Relaxation, best_response
from cbmopt.mdp._evaluation import Evaluation, chain_of, evaluate
from cbmopt.mdp._process import Indices, Process, Vector
from cbmopt.mdp._program import Program, weighted_sum
from cbmopt.mdp._rule import Rule
from cbmopt.mdp._settings import Run

_PRICE_FACTORS = (1.02, 0.98, 1.2, 0.8, 2.0, 0.5)
_LAST_RESORT_FACTORS = (8.0, 64.0, 1e3, 1e5)
_BUSIEST_STATES = 5000
_MOST_CANDIDATES = 60
_SWITCHES_PER_STEP = (12, 6, 3, 2, 1, 1)


def round_off(
    program: Program, process: Process, run: Run, relaxed: Relaxation
) -> Evaluation | None:
    """The best deterministic policy found that meets the constraints."""
    return _Search(program, process, run, relaxed).best


class _Search:
    def __init__(self, program: Program, process: Process, run: Run, relaxed: Relaxation) -> None:
        self.program, self.process, self.run = program, process, run
        self.best: Evaluation | None = None
        self._score = np.inf
        run.stage = "seeking a deterministic policy, "
        states, actions = self._candidates(relaxed)
        for start in [*(column for column, _ in relaxed.mix), *filter(None, [self.best])]:
            self._descend(start, states, actions)

    def _consider(self, found: Evaluation) -> None:
        score = self.program.score(found.measures)
        if score < self._score:
            self.best, self._score = found, score

    def _candidates(self, relaxed: Relaxation) -> tuple[Indices, Indices]:
        """The actions that nearby policies take in the busiest states."""
        mass = np.sum([share * column.mass for column, share in relaxed.mix], axis=0)
        busiest = np.argsort(-mass, kind="stable")[:_BUSIEST_STATES]
        seen = []
        for column, _ in relaxed.mix:
            self._consider(column)
            seen.append(column.rule.actions[busiest])
        slack = 1e-5 * abs(relaxed.objective)
        for factor in (*_PRICE_FACTORS, *_LAST_RESORT_FACTORS):
            if self.best and (self.run.expired or factor in _LAST_RESORT_FACTORS):
                break
            weights = {n: w if n == "cost" else factor * w for n, w in relaxed.weights.items()}
            found = best_response(self.process, weights, self.run, slack, relaxed.optimum.values)[1]
            self._consider(found)
            seen.append(found.rule.actions[busiest])
        distinct = np.unique([np.tile(busiest, len(seen)), np.concatenate(seen)], axis=1)
        return distinct[0], distinct[1]

    def _descend(self, base: Evaluation, states: Indices, actions: Indices) -> None:
        for most in _SWITCHES_PER_STEP:
            other = np.flatnonzero((actions != base.rule.actions[states]) & (base.mass[states] > 0))
            other = other[np.argsort(-base.mass[states[other]], kind="stable")[:_MOST_CANDIDATES]]
            if not other.size or self.run.expired:
                return
            switched = other[self._choose(base, states[other], actions[other], most)]
            if not switched.size:
                return
            chosen = base.rule.actions.copy()
            chosen[states[switched]] = actions[switched]
            tolerance = self.run.settings.tolerance_for(self.process)
            base = evaluate(self.process, Rule(chosen), tolerance)
            self._consider(base)

    def _choose(self, base: Evaluation, states: Indices, actions: Indices, most: int) -> Indices:
        """Which switches the linearised problem would make."""
        with self.program.trial_block() as block:
            block.switch = pyo.Var(range(states.size), domain=pyo.Binary)
            switches = list(block.switch.values())
            block.few = pyo.Constraint(expr=sum(switches) <= most)
            block.once = pyo.ConstraintList()
            for state in np.unique(states):
                block.once.add(weighted_sum((states == state).astype(float), switches) <= 1)
            for name, effect in self._effects(base, states, actions).items():
                self.program.link(block, name, weighted_sum(effect, switches, base.measures[name]))
            try:
                self.program.solve(self.run.settings.door(gap=1e-5))
            except InfeasibleError:
                return np.empty(0, dtype=np.int64)
            return np.flatnonzero([switch.value for switch in switches])

    def _effects(self, base: Evaluation, states: Indices, actions: Indices) -> dict[str, Vector]:
        """The first-order change in each measure from each switch alone."""
        process, names = self.process, self.program.linked
        chain = chain_of(process, base.rule)
        offered = process.measures(states, actions, names)
        gained, lost = process.posts(actions), process.posts(base.rule.actions[states])
        effects = {}
        for name in names:
            now = process.measures(np.arange(process.n_states), base.rule.actions, [name])[name]
            ahead = process.expect(chain.relative_values(now, 1e-7, 1e-7))
            advantage = offered[name] - now[states] + ahead[gained] - ahead[lost]
            effects[name] = base.mass[states] * advantage
        return effects
