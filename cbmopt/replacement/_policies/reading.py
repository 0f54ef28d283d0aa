"""Policies that users bring: from another problem, from a table, or as a function."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cbmopt._core.arrays import Flags, Floats, Ints
from cbmopt._core.results import policy_in
from cbmopt._core.schema import Count, checked, unknown
from cbmopt.errors import InputError, TooLargeError
from cbmopt.mdp.policy import Rule, merged
from cbmopt.replacement._exact.lumping import space_of
from cbmopt.replacement._exact.size import size_of
from cbmopt.replacement._exact.space import Space
from cbmopt.replacement._exact.stock_search import likely_position
from cbmopt.replacement._model.parts import MAX_POSITION
from cbmopt.replacement._model.vocabulary import Action, State, as_states
from cbmopt.replacement._policies.public import (
    MAX_TABLE_ROWS,
    Choices,
    ReplacementPolicy,
    tabulate,
    transferred,
)
from cbmopt.replacement._reports.result import ReplacementResult
from cbmopt.tables import Table, TableSource, read_table

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

GivenPolicy = ReplacementPolicy | ReplacementResult | TableSource | Callable[[State], Action]

_ROUNDING = 0.011  # in a state's probabilities, as when they are typed to two decimals


def as_policy(problem: "ReplacementProblem", given: GivenPolicy) -> ReplacementPolicy:
    """Any kind of policy, on states that suit the problem."""
    given = policy_in(given)
    if isinstance(given, ReplacementPolicy):
        _check_position(problem, given.max_position or 0)
        size_of(problem, given._space)._check()
        return transferred(given, space_of(problem, given.max_position))
    return _from_function(problem, given) if callable(given) else from_table(problem, given)


def _check_position(problem: "ReplacementProblem", position: int) -> None:
    limit = problem.spares.max_position if problem.spares else None
    if limit is not None and position > limit:
        raise InputError(
            f"the policy covers up to {position} spares, but max_position is {limit}; "
            "raise max_position or leave it out"
        )


def _from_function(
    problem: "ReplacementProblem", function: Callable[[State], Any]
) -> ReplacementPolicy:
    if problem.spares and problem.spares.max_position is None:
        raise InputError("a policy given as a function needs spares.max_position; set it")
    space = space_of(problem, likely_position(problem), lump=False)
    if space.n_states > MAX_TABLE_ROWS:
        raise TooLargeError(
            f"a function would be called on {space.n_states:,} states, and the limit is "
            f"{MAX_TABLE_ROWS:,}; use fewer components, levels or spares"
        )

    def choose(levels: Ints, stock: Ints) -> Choices:
        states = as_states(space, levels, stock)
        replaced, order = np.zeros(levels.shape, dtype=bool), np.zeros(len(levels), dtype=np.int64)
        for row, state in enumerate(states):
            action = function(state)
            if not isinstance(action, Action) or action.probability != 1:
                raise InputError(
                    f"the policy gave {action!r} for {state}; return one certain Action"
                )
            for name in [action.replace] if isinstance(action.replace, str) else action.replace:
                if name not in space.names:
                    raise unknown("component", name, space.names)
                replaced[row, space.names.index(name)] = True
            whole = type(action.order) is int
            order[row] = action.order if whole else checked("order", action.order, Count)
        _check_actions(space, stock, replaced, order, lambda row: f"in {states[row]}")
        return np.arange(len(levels)), replaced, order, np.ones(len(levels))

    return tabulate(space, choose)


def _check_actions(
    space: Space, stock: Ints, replaced: Flags, order: Ints, where: Callable[[int], str]
) -> None:
    used = replaced.sum(axis=1) * space.stock.pooled
    for row in np.flatnonzero(used > stock[:, :1].sum(axis=1)).tolist():
        raise InputError(
            f"{where(row)}: the policy replaces {used[row]} with {stock[row, 0]} on hand; "
            "replace fewer"
        )
    room = space.stock.limit - stock.sum(axis=1) + used
    for row in np.flatnonzero((order < 0) | (order > room)).tolist():
        raise InputError(
            f"{where(row)}: the policy orders {order[row]}, but max_position leaves room for 0 to "
            f"{room[row]}; order within that"
        )


def from_table(problem: "ReplacementProblem", source: TableSource) -> ReplacementPolicy:
    """A policy table. It may leave out mirror images, or treat like components differently."""
    space = space_of(problem, 0)
    replace_columns = [f"replace_{name}" for name in space.names]
    known = [*space.names, *space.stock.columns, *replace_columns, "order", "probability"]
    table = read_table(source, expected=known)
    used = {table.find(name) for name in known}
    for column in table.columns:
        if column not in used and column.casefold().startswith(("ordered_", "replace_", "on_hand")):
            raise InputError(
                f"{table.name} has a column {column!r} that this problem has no use for; "
                "check that the policy is for the same components and lead_time"
            )
    levels = _whole(table, space.names, [count - 1 for count in space.n_levels])
    stock = _whole(table, space.stock.columns, [MAX_POSITION] * space.stock.lead_time)
    replaced = np.column_stack([table.flags(column) for column in replace_columns])
    has_order = space.stock.pooled or table.find("order")
    order = table.integers("order") if has_order else np.zeros(len(table), dtype=np.int64)
    chances = table.numbers("probability") if table.find("probability") else np.ones(len(table))
    for row in np.flatnonzero((chances < 0) | (chances > 1)):
        raise table.error(int(row), "probability", "is not between 0 and 1; correct it")
    position = int(stock.sum(axis=1).max(initial=0))
    _check_position(problem, position)
    space = space_of(problem, position)
    size_of(problem, space)._check()
    _check_actions(space, stock, replaced, order, table.where)
    rows = (levels, stock, replaced, order, _normalised(table, np.hstack([levels, stock]), chances))
    policy = _read_on(space, table, *rows)
    if policy is None:
        size_of(problem, space.unlumped())._check()
        policy = _read_on(space.unlumped(), table, *rows)
    assert policy is not None
    return policy


def _whole(table: Table, columns: Any, highest: list[int]) -> Ints:
    values = np.empty((len(table), len(highest)), dtype=np.int64)
    for i, column in enumerate(columns):
        values[:, i] = table.integers(column)
        for row in np.flatnonzero((values[:, i] < 0) | (values[:, i] > highest[i])):
            raise table.error(int(row), column, f"is outside 0 to {highest[i]}; correct it")
    return values


def _normalised(table: Table, states: Ints, chances: Floats) -> Floats:
    which = np.unique(states, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(which, chances)[which]
    for row in np.flatnonzero(np.abs(totals - 1) > _ROUNDING):
        raise InputError(
            f"{table.where(int(row))}: the probabilities of this state's rows sum to "
            f"{totals[row]:g}; make them sum to 1, or remove a repeated row"
        )
    return np.asarray(chances / totals)


def _read_on(
    space: Space,
    table: Table,
    levels: Ints,
    stock: Ints,
    replaced: Flags,
    order: Ints,
    chances: Floats,
) -> ReplacementPolicy | None:
    """The policy on this space, or None if mirror images of a state are treated differently."""
    states = space.state_of(levels, stock)
    listed = np.bincount(states, chances, space.n_states)
    for missing in np.flatnonzero(listed == 0)[:1]:
        state = as_states(space, *space.describe(np.array([missing])))[0]
        raise InputError(
            f"{table.name} has no row for {np.count_nonzero(listed == 0):,} states, such as "
            f"{state}; add them (a table that treats like components differently needs them all)"
        )
    taken = chances > 0
    states, actions = states[taken], space.action_of(levels, stock, replaced, order)[taken]
    rule = Rule.from_entries((states, actions, chances[taken]), np.zeros(space.n_states, np.int64))
    # Each real state must show exactly the options of its lumped state.
    real = np.unique(np.hstack([levels, stock])[taken], axis=0, return_inverse=True)[1].ravel()
    own = merged((real, actions, chances[taken]))
    lumped = np.empty(int(real.max()) + 1, dtype=np.int64)
    lumped[real] = states
    shared = merged(rule.options(lumped))
    if own[0].size != shared[0].size or not np.allclose(own[2], shared[2], rtol=1e-9, atol=0):
        return None
    return ReplacementPolicy(space, rule)
