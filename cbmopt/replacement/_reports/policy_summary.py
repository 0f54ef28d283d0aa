"""A policy in a few tables."""

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats, Ints
from cbmopt.replacement._model.columns import Columns
from cbmopt.replacement._model.kind import Kind
from cbmopt.replacement._model.vocabulary import as_actions
from cbmopt.replacement._policies.table import TablePolicy
from cbmopt.replacement._reports.behaviour import Behaviour
from cbmopt.replacement._reports.guidance import job_rules, level_in_words, order_rules

_STATES_SHOWN = 12
_MOST_COLUMNS = 9


def policy_tables(policy: TablePolicy, mass: Floats) -> dict[str, pd.DataFrame]:
    """The tables of a report, by caption."""
    behaviour = Behaviour(policy, mass)
    match = "(match: how well the words fit the policy)"
    tables = {f"When to start each job, in the long run {match}": job_rules(behaviour)}
    if policy.plant.pools:
        tables["When to order, once the period's jobs have their parts"] = order_rules(behaviour)
    limits = [
        {"component": role.label, **_replacement_levels(role.kind, behaviour.job_rates(role, 1))}
        for role in behaviour.roles
    ]
    acts = behaviour.decisions.jobs.any(axis=1) | behaviour.decisions.orders.any(axis=1)
    acting = pd.unique(behaviour.numbers[acts])[:_STATES_SHOWN]
    commonest = _with_actions(policy, acting)
    commonest.insert(commonest.shape[1], "periods", [f"{m:.2%}" for m in mass[acting]], True)
    tables["Wear level at replacement"] = pd.DataFrame(limits)
    tables["Commonest states in which it acts"] = commonest
    if policy.rule.randomised.size:
        tables["States in which it randomises"] = _with_actions(policy, policy.rule.randomised)
    return tables


def _with_actions(policy: TablePolicy, numbers: Ints) -> pd.DataFrame:
    """These states with their actions in words."""
    states = policy.space.describe(numbers)
    row, decisions, chances = policy.act(states)
    words = pd.Series(map(str, as_actions(policy.plant, decisions, chances)), dtype=str)
    columns = Columns(policy.plant)
    table = columns.state_table(states)
    if table.shape[1] > _MOST_COLUMNS:  # leave out the columns that say nothing in these states
        optional = table.columns[len(policy.plant.names) :]
        table = table.drop(columns=[name for name in optional if not table[name].map(bool).any()])
    table.insert(table.shape[1], "action", words.groupby(row).agg(" or ".join), True)
    return table


def _replacement_levels(kind: Kind, rates: Floats) -> dict[str, str]:
    """From the replacements per period at each level."""
    if not rates.any():
        return {"replaced from": "never", "typically at": "-", "after failure": "-"}
    return {
        "replaced from": level_in_words(kind, int(np.flatnonzero(rates)[0])),
        "typically at": level_in_words(kind, int(np.searchsorted(rates.cumsum(), rates.sum() / 2))),
        "after failure": f"{rates[-1] / rates.sum():.1%}",
    }
