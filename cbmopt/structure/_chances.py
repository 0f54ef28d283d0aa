"""The probabilities that components work and fail.

Both are kept, since a probability near 1 does not hold the digits of its complement.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import Probability, checked, unknown
from cbmopt._core.words import listed
from cbmopt.errors import InputError

Probabilities = float | Mapping[Any, float] | pd.Series | None


class Chance(NamedTuple):
    """The probabilities of one component."""

    name: str
    works: float
    fails: float

    @classmethod
    def of(cls, name: str, value: float, *, works: bool) -> Self:
        """From the probability that it works, or else that it fails."""
        return cls(name, value, 1 - value) if works else cls(name, 1 - value, value)

    def agrees(self, other: "Chance") -> bool:
        """Whether the two are the same but for rounding."""
        return all(
            math.isclose(a, b, abs_tol=2e-16) for a, b in zip(self[1:], other[1:], strict=True)
        )


def without_repeats(chances: Iterable[Chance]) -> tuple[Chance, ...]:
    """One of `chances` for each component, where it is given several times."""
    known: dict[str, Chance] = {}
    for chance in chances:
        if not known.setdefault(chance.name, chance).agrees(chance):
            raise InputError(
                f"{chance.name!r} is given both {known[chance.name].fails:.10g} and "
                f"{chance.fails:.10g} as its probability of failure; give each component one"
            )
    return tuple(known.values())


def chances_in_use(
    components: Sequence[str],
    stored: Iterable[Chance],
    reliability: Probabilities,
    unreliability: Probabilities,
) -> tuple[Floats, Floats]:
    """That each component works, and that it fails: as given, or else as `stored`."""
    given: dict[str, Chance] = {}
    names = dict.fromkeys(components)
    for what, values in (("reliability", reliability), ("unreliability", unreliability)):
        if isinstance(values, Mapping | pd.Series):
            by_name = checked(what, {str(k): v for k, v in values.items()}, dict[str, Probability])
        elif values is not None:
            by_name = dict.fromkeys(components, checked(what, values, Probability))
        else:
            continue
        for name, value in by_name.items():
            if name not in names:
                raise unknown("component", name, components)
            if name in given:
                raise InputError(f"{name!r} has both a reliability and an unreliability; give one")
            given[name] = Chance.of(name, value, works=what == "reliability")
    known = {chance.name: chance for chance in stored} | given
    if missing := [name for name in components if name not in known]:
        raise InputError(
            f"no probability is known for {listed(map(repr, missing))}; "
            "give reliability or unreliability"
        )
    works, fails = np.array([known[name][1:] for name in components], dtype=float).T
    return works, fails
