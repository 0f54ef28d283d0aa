"""What a policy achieves in the long run, found without any solver."""

from dataclasses import dataclass

from cbmopt._core.arrays import Floats
from cbmopt._core.threads import one_blas_thread
from cbmopt.mdp._iteration.direct_chain import DirectChain
from cbmopt.mdp._iteration.iterative_chain import IterativeChain
from cbmopt.mdp.policy import Rule
from cbmopt.mdp.process import Process
from cbmopt.mdp.settings import EXACT


@dataclass(frozen=True)
class Evaluation:
    """A policy, its long-run share of time in each state, and its long-run measures."""

    rule: Rule
    mass: Floats
    measures: dict[str, float]

    @property
    def cost(self) -> float:
        return self.measures["cost"]


def chain_of(process: Process, rule: Rule) -> DirectChain | IterativeChain:
    """The Markov chain that a policy makes of a process."""
    return DirectChain(process, rule) if process.small else IterativeChain(process, rule)


def evaluate(
    process: Process, rule: Rule, tolerance: float = EXACT, *, certified: bool = False
) -> Evaluation:
    """Long-run averages from the start state.

    Args:
        process: The MDP.
        rule: The policy.
        tolerance: For a large process, how much mass may still move in one period.
        certified: Whether Bellman bounds show that every closed class costs the same.
    """
    with one_blas_thread():
        mass = chain_of(process, rule).long_run(tolerance, certified)
        return Evaluation(rule, mass, averages(process, rule, mass))


def averages(process: Process, rule: Rule, mass: Floats) -> dict[str, float]:
    """Every measure's mean, given the share of time in each state."""
    totals = dict.fromkeys(process.names, 0.0)
    for some in process.slices():
        if (flows := rule.flows(mass, some))[0].size:
            for name, amount in process.totals(*flows).items():
                totals[name] += amount
    return totals
