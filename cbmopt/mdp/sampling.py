"""What the simulators share: many independent runs, advanced together."""

from typing import Annotated

import numpy as np
from pydantic import Field

from cbmopt._core.arrays import Floats, Ints
from cbmopt._core.sampling import Luck
from cbmopt._core.schema import Count, PositiveCount, Value


class Sampling(Value):
    """The arguments of `simulate`."""

    seed: Count | np.random.Generator
    periods: Annotated[PositiveCount, Field(le=10**7)]
    runs: Annotated[PositiveCount, Field(ge=2, le=10**5)]

    @property
    def warm_up(self) -> int:
        """Periods that are run first and not counted, since the start is not typical."""
        return self.periods // 4


def draw(owner: Ints, chances: Floats, rng: Luck) -> Ints:
    """One entry for each owner, by the entries' probabilities; owners run 0, 1, ... in order."""
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    last = np.append(first[1:], owner.size) - 1
    drawn = np.searchsorted(np.cumsum(chances), np.arange(first.size) + rng.random(first.shape))
    return np.asarray(drawn.clip(first, last))
