"""A policy, asked in the user's own terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Flags, Floats, Ints
from cbmopt._core.results import Report, Reported, plain
from cbmopt.errors import InputError, TooLargeError
from cbmopt.mdp.policy import Rule
from cbmopt.replacement._exact.space import Space
from cbmopt.replacement._model.vocabulary import (
    Action,
    action_table,
    as_actions,
    checked_levels,
    checked_stock,
    state_table,
)

MAX_TABLE_ROWS = 1_000_000
_MAX_JSON_ROWS = 20_000

# For rows of levels and stock, each option: its row, what it replaces, its order, its probability.
Choices = tuple[Ints, Flags, Ints, Floats]
Chooser = Callable[[Ints, Ints], Choices]


@dataclass(frozen=True, repr=False, eq=False)
class ReplacementPolicy(Reported):
    """What to replace and order in every state. Looking up one state builds no table."""

    _space: Space
    _rule: Rule

    @property
    def components(self) -> tuple[str, ...]:
        """The components' names, in the order of the table."""
        return self._space.names

    @property
    def max_position(self) -> int | None:
        """The most spares that it keeps on hand and on order; None without a pool."""
        return self._space.stock.limit if self._space.stock.pooled else None

    @property
    def randomised(self) -> pd.DataFrame:
        """The rows of the table for the states in which the action is left to chance."""
        return self._table(*self._space.describe(self._rule.randomised))

    def actions(
        self,
        levels: Mapping[str, Any] | Sequence[int],
        *,
        on_hand: int | None = None,
        ordered: Sequence[int] = (),
    ) -> list[Action]:
        """Every action taken in a state, the likeliest first. Nearly always there is just one.

        Args:
            levels: Each component's level: by name, as {"pump": [2, 0]}, or in order.
            on_hand: Spares on the shelf.
            ordered: Spares ordered 1, 2, ... periods ago and not yet delivered.
        """
        stock = checked_stock(self._space.stock.lead_time, on_hand, ordered)
        if stock.sum() > self._space.stock.capacity:
            raise InputError(
                f"on_hand and ordered add up to {stock.sum()}, but the policy covers positions up "
                f"to {self._space.stock.capacity}; use the problem's advise, which takes any stock"
            )
        return as_actions(
            self._space, *self._choose(checked_levels(self._space, levels), stock)[1:]
        )

    def action(
        self,
        levels: Mapping[str, Any] | Sequence[int],
        *,
        on_hand: int | None = None,
        ordered: Sequence[int] = (),
    ) -> Action:
        """The action in a state. If its `probability` is below 1, `actions` has the others.

        Args:
            levels: Each component's level: by name, as {"pump": [2, 0]}, or in order.
            on_hand: Spares on the shelf.
            ordered: Spares ordered 1, 2, ... periods ago and not yet delivered.
        """
        return self.actions(levels, on_hand=on_hand, ordered=ordered)[0]

    def to_frame(self, *, compact: bool | None = None) -> pd.DataFrame:
        """The policy as a table, with a row for each state and action taken.

        Args:
            compact: List interchangeable components worst first only, leaving out the mirror
                images. By default that is done where the whole table passes a million rows.
        """
        if compact is None:
            compact = self._space.n_unreduced > MAX_TABLE_ROWS
        space = self._space if compact else self._space.unlumped()
        if space.n_states > MAX_TABLE_ROWS:
            raise TooLargeError(
                f"the policy has {space.n_states:,} states, and a table holds {MAX_TABLE_ROWS:,}; "
                "look states up with policy.action(...) or cbmopt advise"
            )
        levels, stock = space.describe(np.arange(space.n_states))
        order = np.lexsort(np.hstack([stock, levels]).T[::-1])
        return self._table(levels[order], stock[order])

    def to_dict(self) -> dict[str, Any]:
        """As plain data. The `table` is None past 20,000 rows; `to_frame` goes further."""
        listed = self._space.n_unreduced <= _MAX_JSON_ROWS
        return {
            "components": list(self.components),
            "max_position": self.max_position,
            "randomised": plain(self.randomised),
            "table": plain(self.to_frame()) if listed else None,
        }

    def _choose(self, levels: Ints, stock: Ints) -> Choices:
        row, actions, chances = self._rule.options(self._space.state_of(levels, stock))
        return row, *self._space.explain(levels[row], actions), chances

    def _table(self, levels: Ints, stock: Ints) -> pd.DataFrame:
        row, replaced, order, chances = self._choose(levels, stock)
        states = state_table(self._space, levels[row], stock[row])
        actions = action_table(self._space, replaced, order).assign(probability=chances)
        return pd.concat([states, actions], axis=1)

    def _readable(self, states: Ints) -> pd.DataFrame:
        """These states with their actions in words."""
        levels, stock = self._space.describe(states)
        row, replaced, order, chances = self._choose(levels, stock)
        actions = as_actions(self._space, replaced, order, chances)
        words = pd.Series([str(action) for action in actions], dtype=str)
        table = state_table(self._space, levels, stock)
        table.insert(table.shape[1], "action", words.groupby(row).agg(" or ".join), True)
        return table

    def _report(self) -> Report:
        facts = {"components": ", ".join(self.components), "states": f"{self._space.n_states:,}"}
        if self.max_position is not None:
            facts["max_position"] = str(self.max_position)
        facts["randomises in"] = f"{self._rule.randomised.size} of them"
        notes = ["to_frame() gives the whole table, and action(...) one state's action."]
        return Report("Replacement policy", facts, notes=notes)


def tabulate(space: Space, choose: Chooser) -> ReplacementPolicy:
    """The policy that asks `choose` about every state of `space`."""
    actions = np.empty(space.n_states, dtype=np.int64)
    mixed = []
    for states in space.chunks():
        levels, stock = space.describe(states)
        row, replaced, order, chances = choose(levels, stock)
        codes = space.action_of(levels[row], stock[row], replaced, order)
        actions[states[row]] = codes
        mixed.append([column[chances < 1] for column in (states[row], codes, chances)])
    states, codes, chances = (np.concatenate(column) for column in zip(*mixed, strict=True))
    rule = Rule.from_entries((states, codes, chances), actions) if states.size else Rule(actions)
    return ReplacementPolicy(space, rule)


def transferred(policy: ReplacementPolicy, space: Space) -> ReplacementPolicy:
    """The policy on the states of another problem, lumped only where both agree."""
    own = policy._space
    if dict(zip(own.names, own.n_levels, strict=True)) != dict(
        zip(space.names, space.n_levels, strict=True)
    ):
        raise InputError(
            f"the policy is for {_listed(own)}, but the problem has {_listed(space)}; "
            "names and levels must match"
        )
    if own.stock.lead_time != space.stock.lead_time:
        raise InputError(
            f"the policy is for a lead_time of {own.stock.lead_time or 'none'} and the problem has "
            f"{space.stock.lead_time or 'none'}; their states differ, so the two must match"
        )
    there = [own.names.index(name) for name in space.names]
    lump = {member: number for number, group in enumerate(own.partition) for member in group}
    partition = sorted(
        tuple(member for member in group if lump[there[member]] == number)
        for group in space.partition
        for number in {lump[there[member]] for member in group}
    )
    target = replace(space, partition=tuple(partition), stock=own.stock)
    if target == own:
        return policy

    def choose(levels: Ints, stock: Ints) -> Choices:
        row, replaced, order, chances = policy._choose(levels[:, np.argsort(there)], stock)
        return row, replaced[:, there], order, chances

    return tabulate(target, choose)


def _listed(space: Space) -> str:
    pairs = zip(space.names, space.n_levels, strict=True)
    return ", ".join(f"{name} (levels 0 to {count - 1})" for name, count in pairs)
