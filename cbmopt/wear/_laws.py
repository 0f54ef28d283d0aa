"""How components wear. Level 0 is new and the last level is failed."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator
from scipy import linalg, special

from cbmopt._core.probabilities import normalised
from cbmopt._core.schema import Number, Positive, PositiveCount, Value
from cbmopt.errors import InputError

MAX_LEVELS = 2000

Matrix = tuple[tuple[Number, ...], ...]
Levels = Annotated[PositiveCount, Field(le=MAX_LEVELS)]


class PoissonWear(Value):
    """The level rises by a Poisson number of steps each period.

    Attributes:
        rate: Mean steps per period (mu).
        failure_level: The level at which the component has failed (L).
    """

    kind: Literal["poisson"] = "poisson"
    rate: Positive
    failure_level: Levels

    def transition_matrix(self, speed: float = 1.0) -> NDArray[np.float64]:
        """Level to level in one period, when wear runs `speed` times as fast."""
        return _from_tail(special.gammainc(np.arange(1, self.failure_level + 1), self.rate * speed))


class BinomialWear(Value):
    """The level rises by a binomial number of steps each period.

    Attributes:
        rate: Mean steps per period (mu).
        trials: The most steps in one period (m).
        failure_level: The level at which the component has failed (L).
    """

    kind: Literal["binomial"] = "binomial"
    rate: Positive
    trials: PositiveCount
    failure_level: Levels

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        if self.rate > self.trials:
            raise InputError(
                f"rate is {self.rate:g}, above trials ({self.trials}); lower it or raise trials"
            )
        return self

    def transition_matrix(self, speed: float = 1.0) -> NDArray[np.float64]:
        """Level to level in one period, when wear runs `speed` times as fast."""
        steps = np.minimum(np.arange(self.failure_level), self.trials)
        return _from_tail(special.bdtrc(steps, self.trials, self.rate * speed / self.trials))


class GammaWear(Value):
    """Continuous wear that gains Gamma(shape * t, rate) in time t.

    Attributes:
        shape: Shape per unit of time (alpha).
        rate: Rate (beta), so that mean wear per unit of time is shape / rate.
        failure_level: The wear at which the component has failed (D).
        levels: Into how many steps to cut the wear where a problem needs levels.
    """

    kind: Literal["gamma"] = "gamma"
    shape: Positive
    rate: Positive
    failure_level: Positive
    levels: Levels | None = None

    def transition_matrix(self, speed: float = 1.0) -> NDArray[np.float64]:
        """Level to level in one period, when wear runs `speed` times as fast."""
        if self.levels is None:
            raise InputError("gamma wear needs levels here; add for example levels = 10")
        shape = self.shape * speed
        edges = np.linspace(0, self.failure_level * self.rate, self.levels + 1)
        excess = shape * special.gammaincc(shape + 1, edges) - edges * special.gammaincc(
            shape, edges
        )
        return _from_tail(-np.diff(excess) / edges[1])


class MarkovWear(Value):
    """Any Markov chain on the levels. Give one of the two attributes.

    Attributes:
        matrix: Transition probabilities per period (P).
        generator: Transition rates per unit of time (Q).
    """

    kind: Literal["markov"] = "markov"
    matrix: Matrix | None = None
    generator: Matrix | None = None

    @field_validator("matrix")
    @classmethod
    def _check_matrix(cls, rows: Matrix | None) -> Matrix | None:
        if rows is None:
            return None
        return tuple(tuple(normalised(r, f"row {i}").tolist()) for i, r in enumerate(_square(rows)))

    @field_validator("generator")
    @classmethod
    def _check_generator(cls, rows: Matrix | None) -> Matrix | None:
        if rows is None:
            return None
        for i, row in enumerate(_square(rows)):
            if np.delete(row, i).min() < 0 or abs(row.sum()) > 1e-9 * abs(row[i]):
                raise InputError(
                    f"row {i} is {row.tolist()}; rates off the diagonal must be 0 or more, "
                    "and the diagonal must be minus their sum"
                )
        return rows

    @model_validator(mode="after")
    def _check_one_given(self) -> Self:
        if (self.matrix is None) == (self.generator is None):
            raise InputError("give either matrix or generator, and not both")
        return self

    def transition_matrix(self, speed: float = 1.0) -> NDArray[np.float64]:
        """Level to level in one period. A generator runs for `speed` units of time."""
        if self.generator is not None:
            matrix = np.maximum(linalg.expm(np.array(self.generator) * speed), 0)
            return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
        if speed != 1:
            raise InputError("a bare matrix cannot be sped up or slowed; give a generator instead")
        return np.array(self.matrix)


class WeibullLife(Value):
    """A life that has ended by age t with probability 1 - exp(-(t / scale) ** shape).

    Attributes:
        scale: Characteristic life (alpha).
        shape: Shape (beta); above 1 the part wears out.
    """

    kind: Literal["weibull"] = "weibull"
    scale: Positive
    shape: Positive


Wear = Annotated[PoissonWear | BinomialWear | GammaWear | MarkovWear, Field(discriminator="kind")]


def _square(rows: Matrix) -> NDArray[np.float64]:
    if not 2 <= len(rows) <= MAX_LEVELS + 1:
        raise InputError(f"has {len(rows)} rows; give one per level, from 2 to {MAX_LEVELS + 1}")
    for i, row in enumerate(rows):
        if len(row) != len(rows):
            raise InputError(f"row {i} has {len(row)} entries; give {len(rows)}, one per level")
    return np.array(rows)


def _from_tail(at_least: NDArray[np.float64]) -> NDArray[np.float64]:
    """The chain whose increment is k or more with probability `at_least[k - 1]`."""
    tail = np.concatenate([[1.0], at_least])
    exactly = np.append(np.maximum(tail[:-1] - tail[1:], 0), 0)
    matrix = np.triu(linalg.toeplitz(exactly))
    matrix[:, -1] = tail[::-1]
    return np.asarray(matrix, dtype=float)
