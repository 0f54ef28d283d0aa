"""The closed classes that an LP's optimum mixes, and how a policy that joins them behaves."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt._core.words import counted
from cbmopt.mdp._iteration.direct_chain import DirectChain
from cbmopt.mdp._iteration.evaluation import Evaluation, averages
from cbmopt.mdp._lp.journeys import periods_between
from cbmopt.mdp._lp.mixing import Mix, blended
from cbmopt.mdp.policy import Rule
from cbmopt.mdp.process import Process

_OVERLAP = 1e-3  # policies that have this much of their time in common share a class
_NO_SHARE = 1e-9


@dataclass(frozen=True)
class MixedClass:
    """A closed class: what is done there, its share of the LP's mass, and its busiest state."""

    found: Evaluation
    share: float
    state: int


def classes_of_mix(mix: Mix) -> list[MixedClass]:
    """The classes of a mix of policies, the largest first."""
    groups: list[Mix] = []
    for column, share in mix:
        touching = [
            any(np.minimum(column.mass, other.mass).sum() > _OVERLAP for other, _ in group)
            for group in groups
        ]
        joined = [item for group in itertools.compress(groups, touching) for item in group]
        groups = [group for group, touches in zip(groups, touching, strict=True) if not touches]
        groups.append([*joined, (column, share)])
    return sorted(map(_merged, groups), key=lambda part: -part.share)


def classes_of_flow(process: Process, rule: Rule, mass: Floats) -> list[MixedClass]:
    """The classes of the full LP's solution. One that leaks too little to tell counts as closed."""
    rest, parts = mass.copy(), []
    for closed, _ in DirectChain(process, rule).closed_classes():
        parts.append(np.where(closed > 0, rest, 0))
        rest[closed > 0] = 0
    mix = []
    for part in [*parts, rest]:
        if (share := float(part.sum())) > _NO_SHARE:
            within = part / share
            mix.append((Evaluation(rule, within, averages(process, rule, within)), share))
    return classes_of_mix(mix)


def _merged(group: Mix) -> MixedClass:
    total, first = sum(share for _, share in group), group[0][0]
    mass = np.sum([share / total * column.mass for column, share in group], axis=0)
    measures = {
        name: sum(share / total * column.measures[name] for column, share in group)
        for name in first.measures
    }
    found = Evaluation(blended(group, first.rule.actions), mass, measures)
    return MixedClass(found, total, int(mass.argmax()))


def describe_join(
    process: Process,
    rule: Rule,
    classes: Sequence[MixedClass],
    measures: Sequence[str],
    name_state: Callable[[int], str | None],
) -> str:
    """How a policy passes between the classes, and what these measures average in each spell."""
    spells: list[str] = []
    for here, there in itertools.pairwise([*classes, classes[0]]):
        visits = periods_between(process, rule, here.state, there.state)
        if visits is None:
            spells.clear()
            break
        means = averages(process, rule, visits / visits.sum())
        length = counted(round(float(f"{visits.sum():.2g}")), "period")
        where = f" from {name}" if (name := name_state(here.state)) else ""
        figures = " and ".join(f"{name} {means[name]:.5g}" for name in measures)
        spells.append(f"about {length}{where}, with {figures} per period")
    course = f"It runs in spells: {'; then '.join(spells)}. " if spells else ""
    return (
        f"This one joins them by randomising in {counted(rule.randomised.size, 'state')}, with "
        f"probabilities down to {rule.mixed[2].min():.2g}. {course}Its averages, and so the "
        "limits, hold only over many such passages; a looser limit may allow a steadier policy"
    )
