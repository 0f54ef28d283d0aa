"""The arithmetic of Open-PSA: built-in functions, deviates at their mean, and units of time."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

HOURS_IN_A_YEAR = 8760

# For each unit: 1 for a time and -1 for a rate, and the hours in the time that it goes by.
TIME_UNITS = {
    "hours": (1, 1.0),
    "hours-1": (-1, 1.0),
    "years": (1, HOURS_IN_A_YEAR),
    "years-1": (-1, HOURS_IN_A_YEAR),
    "fit": (-1, 1e9),
}
# The arguments of these are all of one kind, so a bare number among rates is a rate.
LIKE_TERMS = ("add", "sub", "min", "max", "mean", "uniform-deviate", "normal-deviate")
OTHER_UNITS = ("bool", "int", "float", "demands")

_CONVERSIONS = (365, HOURS_IN_A_YEAR, 1e9)


def power_of(tag: str, powers: Sequence[float], values: Sequence[float]) -> float:
    """The power of time in a function's value, from those in its arguments."""
    if tag in ("mul", "gamma-deviate"):
        return sum(powers)
    if tag == "div":
        return powers[0] - sum(powers[1:])
    if tag in ("pow", "sqrt"):
        return powers[0] * (values[1] if tag == "pow" else 0.5)
    if tag in (*LIKE_TERMS, "neg", "abs", "lognormal-deviate", "histogram"):
        return max(powers, key=abs, default=0)
    return 0


def is_conversion(number: float) -> bool:
    """Whether multiplying or dividing by `number` looks like a change of unit."""
    return any(
        math.isclose(x, c, rel_tol=3e-3) for c in _CONVERSIONS for x in (number, number * c * c)
    )


def _lognormal_mean(first: float, second: float, level: float | None = None) -> float:
    """Three arguments are the mean, an error factor and its level; two are mu and sigma."""
    return math.exp(first + second**2 / 2) if level is None else first


def _histogram_mean(lowest: float, *bins: float) -> float:
    """Each bin gives its upper bound and then its weight."""
    middles = ((low + high) / 2 for low, high in pairwise((lowest, *bins[::2])))
    weights = bins[1::2]
    return math.fsum(m * w for m, w in zip(middles, weights, strict=True)) / math.fsum(weights)


def _repairable(on_demand: float, failure: float, repair: float, time: float) -> float:
    """The unavailability of a unit that fails and is repaired at constant rates."""
    total = failure + repair
    return on_demand * math.exp(-total * time) - failure / total * math.expm1(-total * time)


FUNCTIONS: dict[str, Callable[..., float]] = {
    "add": lambda *terms: math.fsum(terms),
    "mul": lambda *terms: math.prod(terms),
    "sub": lambda first, *others: first - math.fsum(others),
    "div": lambda first, *others: first / math.prod(others),
    "neg": lambda value: -value,
    "abs": abs,
    "min": lambda *terms: min(terms),
    "max": lambda *terms: max(terms),
    "mean": lambda *terms: math.fsum(terms) / len(terms),
    "exp": math.exp,
    "log": lambda value: math.log(value),
    "log10": math.log10,
    "pow": math.pow,
    "sqrt": math.sqrt,
    "exponential": lambda rate, time: -math.expm1(-rate * time),
    "GLM": _repairable,
    "Weibull": lambda scale, shape, start, time: (
        -math.expm1(-math.pow(max(time - start, 0) / scale, shape))
    ),
    "uniform-deviate": lambda low, high: (low + high) / 2,
    "normal-deviate": lambda mean, _deviation: mean,
    "lognormal-deviate": _lognormal_mean,
    "gamma-deviate": lambda shape, scale: shape * scale,
    "beta-deviate": lambda alpha, beta: alpha / (alpha + beta),
    "histogram": _histogram_mean,
}
