"""A policy in a few lines: what it does in the states where the plant spends its time."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt.replacement._exact.group import Group
from cbmopt.replacement._exact.lumping import Member, members_of
from cbmopt.replacement._policies.public import ReplacementPolicy
from cbmopt.wear._laws import level_readings

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

_STATES_SHOWN = 12
_STATES_STUDIED = 200_000
_SEEN = 1e-9


def policy_tables(
    problem: "ReplacementProblem", policy: ReplacementPolicy, mass: Floats
) -> dict[str, pd.DataFrame]:
    """The tables of a report, by caption."""
    space, members = policy._space, members_of(problem)
    seen = np.flatnonzero(mass > _SEEN)
    seen = seen[np.argsort(-mass[seen], kind="stable")[:_STATES_STUDIED]]
    levels, stock = space.describe(seen)
    row, replaced, order, chances = policy._choose(levels, stock)
    flow, limits = mass[seen[row]] * chances, []
    for group in space.groups:
        which, member = np.nonzero(replaced[:, group.members])
        at_level = levels[row[which], np.array(group.members)[member]]
        rates = np.bincount(at_level, flow[which], group.n_levels).astype(float)
        limits.append({"component": _label(members, group), **_limits(members, group, rates)})
    acting = seen[np.unique(row[replaced.any(axis=1) | (order > 0)])][:_STATES_SHOWN]
    commonest = policy._readable(acting)
    commonest.insert(commonest.shape[1], "periods", [f"{m:.2%}" for m in mass[acting]], True)
    tables = {
        "Wear level at replacement": pd.DataFrame(limits),
        "Commonest states in which it acts": commonest,
    }
    if policy._rule.randomised.size:
        tables["States in which it randomises"] = policy._readable(policy._rule.randomised)
    return tables


def abandoned(problem: "ReplacementProblem", policy: ReplacementPolicy, mass: Floats) -> list[str]:
    """A note for each kind of component of which some stay failed for good."""
    space, members, notes = policy._space, members_of(problem), []
    by_wear = mass.reshape(-1, space.n_wear).sum(axis=0)
    for group, stride in zip(space.groups, space.strides, strict=True):
        own = by_wear.reshape(-1, group.size, stride).sum(axis=(0, 2))
        if dead := group.counts[own > 1e-6, -1].min(initial=group.count):
            label = _label(members, group)
            which = (
                f"{dead} of {group.count} like components ({label})" if group.count > 1 else label
            )
            notes.append(
                f"In the long run this policy leaves {which} failed for good. "
                "If that will not do, give the failed level an operating_cost."
            )
    return notes


def _label(members: list[Member], group: Group) -> str:
    first = members[group.members[0]]
    if all(members[i].component is first.component for i in group.members) and (
        first.component.count == group.count
    ):
        return first.component.name
    return f"{first.name} and {group.count - 1} more" if group.count > 1 else first.name


def _limits(members: list[Member], group: Group, rates: Floats) -> dict[str, str]:
    """From the replacements per period at each level."""
    if not rates.any():
        return {"replaced from": "never", "typically at": "-", "after failure": "-"}
    readings = level_readings(members[group.members[0]].component.wear)

    def shown(level: int) -> str:
        if level == group.n_levels - 1:
            return f"{level} (failed)"
        return f"{level} (reads {readings[level]})" if readings else str(level)

    return {
        "replaced from": shown(int(np.flatnonzero(rates)[0])),
        "typically at": shown(int(np.searchsorted(rates.cumsum(), rates.sum() / 2))),
        "after failure": f"{rates[-1] / rates.sum():.1%}",
    }
