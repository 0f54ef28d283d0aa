"""Measures that users define."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbmopt._core.arrays import Floats, Ints
from cbmopt.errors import InputError
from cbmopt.mdp.engine import finite_values, takes_action
from cbmopt.replacement._exact.space import Space
from cbmopt.replacement._model.vocabulary import action_table, as_actions, as_states, state_table

_CHUNK = 1 << 16


@dataclass(frozen=True)
class DefinedMeasure:
    """A function of a `State` and perhaps an `Action`, or of tables of them if `vectorised`."""

    name: str
    function: Callable[..., Any]
    vectorised: bool

    @property
    def of_action(self) -> bool:
        return takes_action(self.name, self.function)

    def __call__(self, space: Space, states: Ints, actions: Ints | None = None) -> Floats:
        parts = [slice(begin, begin + _CHUNK) for begin in range(0, states.size, _CHUNK)]
        return np.concatenate(
            [self._values(space, states[p], None if actions is None else actions[p]) for p in parts]
        )

    def _values(self, space: Space, states: Ints, actions: Ints | None) -> Floats:
        levels, stock = space.describe(states)
        action = None if actions is None else space.explain(levels, actions)

        def values(order: Ints) -> Floats:
            tell_state, tell_action = (
                (state_table, action_table) if self.vectorised else (as_states, as_actions)
            )
            arguments: list[Any] = [tell_state(space, levels[:, order], stock)]
            if action is not None:
                arguments.append(tell_action(space, action[0][:, order], action[1]))
            return finite_values(self.name, self.function, arguments, self.vectorised)

        result = values(np.arange(len(space.names)))
        for group in space.groups:
            members = list(group.members)
            for shuffled in {tuple(members[::-1]), (*members[1:], members[0])} - {group.members}:
                order = np.arange(len(space.names))
                order[members] = shuffled
                if not np.allclose(values(order), result, rtol=1e-12, atol=0):
                    raise InputError(
                        f"measure {self.name!r} tells {space.names[members[0]]} from its like, "
                        "which are lumped; build the model with to_lp(lump=False)"
                    )
        return result
