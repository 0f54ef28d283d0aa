"""Policies and results of a user's own MDP."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt._core.results import Report, Result, figure, plain
from cbmopt.mdp._iteration.direct_chain import DirectChain
from cbmopt.mdp._iteration.evaluation import averages
from cbmopt.mdp._iteration.optimum import bounds_table
from cbmopt.mdp._tabular.listed import Listed
from cbmopt.mdp.policy import Rule


class MDPPolicy(Mapping[Hashable, Hashable]):
    """`policy[state]` is the action; where the policy randomises, the likeliest one."""

    def __init__(self, process: Listed, rule: Rule) -> None:
        self._process, self._rule = process, rule

    def __getitem__(self, state: Hashable) -> Hashable:
        return self._process.actions[int(self._rule.actions[self._process._numbers[state]])]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._process.states)

    def __len__(self) -> int:
        return self._process.n_states

    def __repr__(self) -> str:
        return Report("Policy", tables={"Actions": self.to_frame()}).text()

    @property
    def randomised(self) -> list[Hashable]:
        """The states in which the action is left to chance."""
        return [self._process.states[state] for state in self._rule.randomised]

    def probabilities(self, state: Hashable) -> dict[Hashable, float]:
        """The probability of each action taken in `state`."""
        _, pairs, chances = self._rule.options(np.array([self._process.number(state)]))
        return {self._process.actions[p]: float(c) for p, c in zip(pairs, chances, strict=True)}

    def to_frame(self) -> pd.DataFrame:
        """A row for each state and action taken, with its probability."""
        _, pairs, chances = self._rule.options(np.arange(len(self)))
        return self._process.table(pairs).assign(probability=chances)

    def to_dict(self) -> dict[str, Any]:
        """The table as plain data."""
        return {"table": plain(self.to_frame())}


@dataclass(frozen=True)
class ClosedClass:
    """States that a policy never leaves once it is there.

    Attributes:
        states: Their labels.
        cost: The long-run cost per period within them.
        probability: The chance of ending there from the start.
    """

    states: tuple[Hashable, ...]
    cost: float
    probability: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MDPResult(Result):
    """A policy and its long-run averages per period, from the start state.

    Attributes:
        policy: The action in every state.
        measures: Every long-run average, by name.
        occupancy: The long-run share of time in each state.
    """

    policy: MDPPolicy
    measures: "pd.Series[float]"
    occupancy: "pd.Series[float]"
    _history: tuple[tuple[float, float], ...] = ()

    @property
    def history(self) -> pd.DataFrame:
        """The lower and upper bound on the cost after each iteration."""
        return bounds_table(self._history)

    @property
    def closed_classes(self) -> list[ClosedClass]:
        """Every closed class of the policy, whether or not the start leads there."""
        process, rule = self.policy._process, self.policy._rule
        return [
            ClosedClass(
                tuple(process.states[state] for state in np.flatnonzero(mass)),
                averages(process, rule, mass)["cost"],
                share,
            )
            for mass, share in DirectChain(process, rule).closed_classes()
        ]

    def _report(self) -> Report:
        facts = self._proof()
        facts |= {f"shadow price of {k}": figure(v) for k, v in self.shadow_prices.items()}
        facts |= {str(name): figure(value) for name, value in self.measures.drop("cost").items()}
        return Report("Average-cost MDP", facts, {"Policy": self.policy.to_frame()}, self.notes)


def result_of(
    process: Listed, rule: Rule, mass: Floats, measures: Mapping[str, float], **fields: Any
) -> MDPResult:
    states = pd.Index(process.states, tupleize_cols=False, name="state")
    return MDPResult(
        cost=measures["cost"],
        breakdown=pd.Series({"cost": measures["cost"]}),
        policy=MDPPolicy(process, rule),
        measures=pd.Series(measures),
        occupancy=pd.Series(mass, index=states),
        **fields,
    )
