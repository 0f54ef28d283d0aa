"""Random samples, and how sure their mean is."""

import math
from typing import Protocol

from scipy import special

from cbmopt._core.arrays import Floats


class Luck(Protocol):
    """A source of uniform random numbers, such as numpy's generator."""

    def random(self, size: tuple[int, ...]) -> Floats: ...


def standard_error(samples: Floats) -> float:
    """That of the mean of `samples`."""
    return float(samples.std(ddof=1) / math.sqrt(len(samples)))


def ratio(amounts: Floats, times: Floats) -> tuple[float, float]:
    """The total amount over the total time of some samples, and its standard error."""
    value = amounts.sum() / times.sum()
    # Unlike a sum of squares, hypot does not overflow.
    spread = math.hypot(*(amounts - value * times)) / math.sqrt(len(times) * (len(times) - 1))
    return float(value), float(spread / times.mean())


def margin_95(error: float, samples: int) -> float:
    """Half the width of Student's 95% interval, for a standard error from so many samples."""
    return float(special.stdtrit(samples - 1, 0.975) * error)
