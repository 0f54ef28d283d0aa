"""Wear that is not measured, for which a part's age stands in."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from cbmopt._core.schema import Count, NonNegative, Positive, Value, checked
from cbmopt.errors import InputError, TooLargeError
from cbmopt.wear._laws import MAX_LEVELS

FAILED = "failed"

_OUTLIVE_MAX_AGE = 1e-4


def says_failed(reading: object) -> bool:
    return isinstance(reading, str) and reading.strip().casefold() == FAILED


class WeibullWear(Value):
    """The level is the age in periods, up to `max_age`, and the level after that is failed.

    With R(t) = exp(-(t / scale) ** shape), a part of age a survives the period with probability
    R(a + 1) / R(a).

    Attributes:
        scale: Characteristic life, in periods (alpha).
        shape: Shape (beta); above 1 the part wears out.
        max_age: The age at which it stops ageing; by default that which one part in 10,000 reaches.
    """

    kind: Literal["weibull"] = "weibull"
    scale: Positive
    shape: Positive
    max_age: Annotated[Count, Field(lt=MAX_LEVELS)] | None = None

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.failure_level > MAX_LEVELS:
            raise TooLargeError(
                f"a scale of {self.scale:g} with a shape of {self.shape:g} needs more than "
                f"{MAX_LEVELS:,} ages; state the scale in longer periods, or give a max_age"
            )
        return self

    @property
    def failure_level(self) -> int:
        """The level of a failed part."""
        if self.max_age is not None:
            return self.max_age + 1
        if self.shape == 1:  # age makes no difference
            return 1
        log_age = math.log(self.scale) + math.log(-math.log(_OUTLIVE_MAX_AGE)) / self.shape
        return math.ceil(math.exp(min(log_age, math.log(2 * MAX_LEVELS)))) + 1

    def transition_matrix(self, speed: float = 1.0) -> NDArray[np.float64]:
        """Level to level in one period, when the hazard is `speed` times as high."""
        top, speed = self.failure_level, checked("speed", speed, NonNegative)
        ages = np.arange(top)
        with np.errstate(over="ignore", invalid="ignore"):
            hazard = np.diff((np.arange(top + 1) / self.scale) ** self.shape)
        hazard = speed * np.nan_to_num(hazard, nan=1e300, posinf=1e300)
        matrix = np.zeros((top + 1, top + 1))
        matrix[ages, np.minimum(ages + 1, top - 1)] = np.exp(-hazard)
        matrix[:, top] = np.append(-np.expm1(-hazard), 1)
        return matrix

    def level_of(self, reading: float | str) -> int:
        """The level of a `reading`: an age in periods, or the word "failed"."""
        if says_failed(reading):
            return self.failure_level
        try:
            age: float = checked("reading", reading, NonNegative)
        except InputError:
            raise InputError(
                f"the reading is {reading!r}; give the age in periods, or the word {FAILED}"
            ) from None
        return min(math.floor(age), self.failure_level - 1)
