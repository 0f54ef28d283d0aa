"""Getting from one state to another: the cheapest way there, and the time spent on the way."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lgmres, splu

from cbmopt._core.arrays import Floats, Ints
from cbmopt.mdp._iteration.optimum import optimise
from cbmopt.mdp._lp.column_generation import STATES_KEPT
from cbmopt.mdp._lp.reach import reachable
from cbmopt.mdp.policy import Rule
from cbmopt.mdp.process import PairSweeper, Process, Sweep, Sweeper
from cbmopt.mdp.settings import Run

_KRYLOV_ROUNDS = 30


def heading_for(process: Process, sweeper: Sweeper, run: Run, goal: int, reward: float) -> Ints:
    """The best actions when each period in `goal` earns a `reward`. The more, the more haste."""

    def rewarded(values: Floats, choose: bool) -> Sweep:
        sweep = sweeper(values, choose)
        sweep.change[goal] -= reward
        return replace(sweep, lower=float(sweep.change.min()), upper=float(sweep.change.max()))

    chosen: Sweeper = rewarded
    if isinstance(sweeper, PairSweeper):  # which has a method for several closed classes
        chosen = PairSweeper(process, sweeper.costs - reward * (process.pairs.state == goal))
    return optimise(process, chosen, run, slack=1e-3 * reward).actions


def periods_between(process: Process, rule: Rule, origin: int, goal: int) -> Floats | None:
    """The expected periods in each state from `origin` until `goal`; None if it may never come."""
    decide, first = rule.selection(process), np.zeros(process.n_states)
    first[origin] = 1
    onward = (np.arange(process.n_states) != goal) * 1.0
    if not process.small:

        def outflow(visits: Floats) -> Floats:
            return np.asarray(visits - onward * process.spread(visits @ decide))

        system = LinearOperator((first.size, first.size), matvec=outflow, dtype=float)
        # BiCGSTAB needs less memory, but breaks down on a chain that never revisits its origin.
        depth = int(np.clip(STATES_KEPT // first.size, 5, 60))
        with np.errstate(all="ignore"):
            visits, _ = lgmres(system, first, rtol=1e-7, maxiter=_KRYLOV_ROUNDS, inner_m=depth)
            solved = np.abs(outflow(visits) - first).sum() < 1e-3
        return np.maximum(visits, 0) if solved else None
    moves = sparse.csr_array(sparse.diags_array(onward) @ decide @ process.transitions)
    moves.eliminate_zeros()
    passed = reachable(moves, origin)
    if not reachable(sparse.csr_array(moves.T), goal)[passed].all():
        return None
    states = np.flatnonzero(passed * onward)
    try:
        factors = splu(sparse.csc_array(sparse.eye_array(states.size) - moves[states][:, states].T))
    except RuntimeError:  # it comes too seldom for floating-point arithmetic
        return None
    first[states] = factors.solve(first[states])
    return np.maximum(first, 0) if first[origin] >= 0.5 else None
