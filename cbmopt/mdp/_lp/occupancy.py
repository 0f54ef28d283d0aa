"""The full occupancy-measure LP, and reading a policy off its solution."""

import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression
from scipy import sparse
from scipy.sparse import csgraph

from cbmopt._core.arrays import Floats, Ints
from cbmopt.errors import InputError
from cbmopt.mdp._iteration.evaluation import Evaluation
from cbmopt.mdp._iteration.optimum import optimise
from cbmopt.mdp._lp.column_generation import Relaxation
from cbmopt.mdp._lp.program import Program, weighted_sum
from cbmopt.mdp.policy import Rule
from cbmopt.mdp.process import PairSweeper, Process
from cbmopt.mdp.settings import Run
from cbmopt.solvers import Solution

# Solvers drop tiny coefficients, and with them the tails of wear laws, unless rows are scaled up.
_ROW_SCALE = 1e3
_NOISE = 1e-11
_OWN_PARTS = ("occupancy", "post", "balance", "decision", "whole", "link", "reachable")


@dataclass(frozen=True)
class Reading:
    """What the LP says. The objective and its proven bound are those of a minimum."""

    rule: Rule
    objective: float
    bound: float
    prices: dict[str, float]


class FullLP:
    """The block `model.full`: a variable for the share of time on each pair and each post."""

    def __init__(self, program: Program, process: Process) -> None:
        self.program, self.process = program, process
        pairs = process.pairs
        n = pairs.state.size
        self._posts = process.posts(pairs.action)
        program.model.del_component("full")
        self.block = block = program.model.full = pyo.Block()
        with PauseGC():
            block.occupancy = pyo.Var(range(n), domain=pyo.NonNegativeReals)
            block.post = pyo.Var(range(process.n_posts), domain=pyo.NonNegativeReals)
            self._x, self._y = list(block.occupancy.values()), list(block.post.values())
            ones, each = np.ones(n), np.arange(n)
            leaving = sparse.csr_array((ones, (pairs.state, each)), (process.n_states, n))
            arriving = sparse.csr_array((ones, (self._posts, each)), (process.n_posts, n))
            block.balance = self._rows(leaving, process.transitions.T)
            # The other rows imply this one, and rounding in it would send a simplex astray.
            block.balance[process.start].deactivate()
            block.decision = self._rows(arriving, sparse.eye_array(process.n_posts))
            block.whole = pyo.Constraint(expr=weighted_sum(np.ones(len(self._y)), self._y) == 1)
        for name in program.linked:
            self.link(name)

    def _rows(self, on_pairs: Any, on_posts: Any) -> Any:
        matrix = sparse.csr_array(sparse.hstack([on_pairs, -on_posts]) * _ROW_SCALE)
        variables = self._x + self._y
        terms = [variables[j] for j in matrix.indices.tolist()]
        coefficients, ends = matrix.data.tolist(), matrix.indptr.tolist()

        def row(_: Any, i: int) -> Any:
            span = slice(ends[i], ends[i + 1])
            return LinearExpression(linear_coefs=coefficients[span], linear_vars=terms[span]), 0

        return pyo.Constraint(range(matrix.shape[0]), rule=row)

    def link(self, name: str) -> None:
        """Define a measure from the occupancies."""
        self.program.link(self.block, name, weighted_sum(self.process.pair_measure(name), self._x))

    def is_edited(self) -> bool:
        """Whether the user's edits reach the occupancies, so that only this LP can serve."""
        for part in self.block.component_objects(descend_into=False):
            if part.local_name not in _OWN_PARTS:
                raise InputError(f"{part.name} is inside the MDP's own block; add it to the model")
        return any(
            variable.parent_block() is self.block for variable in self.program.side_variables()
        ) or any(x.fixed or x.bounds != (0, None) for x in self._x + self._y)

    def load(self, found: Evaluation) -> None:
        """Set the occupancy variables to those of a policy."""
        pairs = self.process.pairs
        flow = found.mass[pairs.state] * self._probabilities(found.rule)
        after = np.bincount(self._posts, flow, self.process.n_posts)
        for variable, value in zip(
            self._x + self._y, [*flow.tolist(), *after.tolist()], strict=True
        ):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def _probabilities(self, rule: Rule) -> Floats:
        pairs = self.process.pairs
        chance = (pairs.action == rule.actions[pairs.state]).astype(float)
        for state, action, probability in zip(*rule.mixed, strict=True):
            chance[(pairs.state == state) & (pairs.action == action)] = probability
        return np.asarray(chance)

    def solve(self, run: Run, seed: Relaxation, rule: Rule) -> Reading:
        """Solve, starting from the basis of `rule`, and prove a bound that trusts no solver."""
        solver = run.settings.door(time_limit=run.settings.time_limit)
        if not seed.optimum.uniform and self.block.component("reachable") is None:
            self._bar_unreachable_states()
        solution = self.program.solve(solver, self._basis(seed, rule))
        if not solution.duals:  # the user added integer variables: price the LP that is left
            with _integers_fixed(self.program):
                priced = self._read(run, self.program.solve(solver))
            bound = self.program.objective.sense * solution.bound
            return Reading(priced.rule, priced.objective, bound, priced.prices)
        return self._read(run, solution)

    def _bar_unreachable_states(self) -> None:
        """Otherwise the LP may settle in a cheap class to which the start never leads."""
        process, states = self.process, self.process.pairs.state
        shape = (process.n_states, process.n_posts)
        choices = sparse.csr_array((np.ones(states.size), (states, self._posts)), shape)
        moves = choices @ process.transitions
        barred = np.isinf(
            csgraph.dijkstra(moves, indices=[process.start], min_only=True, unweighted=True)
        )[states]
        self.block.reachable = pyo.Constraint(expr=weighted_sum(barred * 1.0, self._x) == 0)

    def _basis(self, seed: Relaxation, rule: Rule) -> list[Any]:
        """The policy's pairs, every post and measure, and the constraints that have slack."""
        slack = [row for row in self.program.side_constraints() if not seed.prices.get(row.name)]
        return [
            *(self._x[i] for i in np.flatnonzero(self._probabilities(rule))),
            *self._y,
            *self.program.model.measure.values(),
            *slack,
        ]

    def _read(self, run: Run, solution: Solution) -> Reading:
        """The reduced costs are the cost of an unconstrained MDP whose best gain should be 0.

        Solving that MDP checks the duals, and gives optimal actions to the unvisited states.
        """
        pairs, sense = self.process.pairs, int(self.program.objective.sense)
        unit = abs(solution.objective) or self.program.units["cost"]
        costs = self._reduced(solution, self._x, unit)
        costs += self._reduced(solution, self._y, unit)[self._posts]
        sweeper = PairSweeper(self.process, costs + unit)
        best = optimise(self.process, sweeper, run, slack=1e-9 * unit)
        scores = sweeper.scores(best.values)
        regret = scores - pairs.least(scores)[pairs.state]
        flow = self._values(self._x)
        real = np.flatnonzero(flow > np.where(regret > 1e-6 * unit, 1e-7, _NOISE))
        return Reading(
            Rule.from_entries((pairs.state[real], pairs.action[real], flow[real]), best.actions),
            sense * solution.objective,
            sense * solution.bound + min(best.lower - unit, 0),
            self.program.prices(solution),
        )

    def _reduced(self, solution: Solution, variables: list[Any], unit: float) -> Floats:
        """Where the user set a bound, the dual objective has already counted the reduced cost."""
        sense = int(self.program.objective.sense)

        def reduced(x: Any) -> float:
            low, high = (x.value, x.value) if x.fixed else x.bounds
            if high == 0:
                return 1e4 * max(unit, self.process.magnitude("cost"))
            cost: float = sense * solution.reduced_costs.get(x, 0.0)
            return 0.0 if (low and cost > 0) or (high is not None and cost < 0) else cost

        return np.array([reduced(x) for x in variables])

    def deterministic_steps(
        self, run: Run, seconds: float, elsewhere: Ints
    ) -> Generator[tuple[Rule, float], None, None]:
        """MILPs that allow one action per state: each one's policy, and its bound on all of them.

        Binary variables for every state would swamp the solver, since most states are too rare
        to matter. They are added only where the last solution randomised, until none does.
        """
        pairs, deadline = self.process.pairs, time.monotonic() + seconds
        self.block.one = one = pyo.Block()
        one.taken, one.rows = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary), pyo.ConstraintList()
        decided: set[int] = set()
        try:
            while (left := deadline - time.monotonic()) > 0:
                solution = self.program.solve(run.settings.door(time_limit=left, gap=1e-6))
                flow = self._values(self._x)
                flow[[pair for pair, taken in one.taken.items() if not taken.value]] = 0
                real = np.flatnonzero(flow > _NOISE)
                rule = Rule.from_entries(
                    (pairs.state[real], pairs.action[real], flow[real]), elsewhere
                )
                yield Rule(rule.actions), self.program.objective.sense * solution.bound
                if not (fresh := set(rule.randomised.tolist()) - decided):
                    return
                decided |= fresh
                for state in sorted(fresh):
                    own = np.flatnonzero(pairs.state == state).tolist()
                    one.rows.add(sum(one.taken[pair] for pair in own) == 1)
                    for pair in own:
                        one.rows.add(_ROW_SCALE * (self._x[pair] - one.taken[pair]) <= 0)
        finally:
            self.block.del_component(one)

    @staticmethod
    def _values(variables: list[Any]) -> Floats:
        return np.array([variable.value or 0.0 for variable in variables])


@contextmanager
def _integers_fixed(program: Program) -> Iterator[None]:
    integers = [variable for variable in program.side_variables() if not variable.is_continuous()]
    for variable in integers:
        variable.fix()
    try:
        yield
    finally:
        for variable in integers:
            variable.unfix()
