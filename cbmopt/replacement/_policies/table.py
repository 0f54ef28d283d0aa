"""A policy that holds an action for every state."""

from dataclasses import dataclass

import numpy as np

from cbmopt.mdp.policy import Rule
from cbmopt.replacement._exact.size import Estimate
from cbmopt.replacement._exact.space import Space
from cbmopt.replacement._model.plant import Plant, States
from cbmopt.replacement._policies.protocol import Choices, Policy


@dataclass(frozen=True, eq=False)
class TablePolicy:
    space: Space
    rule: Rule

    @property
    def plant(self) -> Plant:
        return self.space.plant

    def act(self, states: States) -> Choices:
        row, actions, chances = self.rule.options(self.space.state_of(states))
        return Choices(row, self.space.explain(states.conditions[row], actions), chances)


def tabulated(policy: Policy, space: Space) -> TablePolicy:
    """Ask the policy about every state of a space of its plant."""
    Estimate(space).check()
    actions = np.empty(space.n_states, dtype=np.int64)
    mixed = []
    for numbers in space.chunks():
        states = space.describe(numbers)
        row, decisions, chances = policy.act(states)
        codes = space.action_of(states.take(row), decisions)
        actions[numbers[row]] = codes
        mixed.append([column[chances < 1] for column in (numbers[row], codes, chances)])
    numbers, codes, chances = (np.concatenate(column) for column in zip(*mixed, strict=True))
    rule = Rule.from_entries((numbers, codes, chances), actions) if numbers.size else Rule(actions)
    return TablePolicy(space, rule)
