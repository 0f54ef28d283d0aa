"""The Weibull life of scale 1: closed forms, and the failures of a part renewed on failure."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cbmopt._core.arrays import Floats

Integers = NDArray[np.int64]

NEGLIGIBLE = 1e-14
_STEPS_PER_SPREAD = 1000
# No part of shape 1 or more reaches this age, and its power still fits in a float.
_CERTAINLY_FAILED = 1000.0


def mean_life(shape: float) -> float:
    return math.gamma(1 + 1 / shape)


def cumulative_hazard(age: Floats, shape: float) -> Floats:
    return np.asarray(np.clip(age, 0, _CERTAINLY_FAILED) ** shape)


def failed_by(age: Floats, shape: float) -> Floats:
    """F(age)."""
    return -np.expm1(-cumulative_hazard(age, shape))


def time_failed(age: Floats, shape: float) -> Floats:
    """E(age - T)+, the integral of F, in a form that keeps its digits at small ages."""
    hazard = cumulative_hazard(age, shape)
    lived = mean_life(shape) * special.gammainc(1 + 1 / shape, hazard)
    return np.asarray(-age * np.expm1(-hazard) - lived)


def most_failures(span: float, shape: float) -> int:
    """A number of lives, end to end, that has a negligible chance to fit in `span`."""
    counts = np.arange(1, int(3 * span) + 40)
    # Two bounds: the density lies below shape * t ** (shape - 1), and a part that wears out
    # fails more regularly than a Poisson process of the same rate.
    per_life = math.lgamma(shape + 1) + shape * math.log(max(span, NEGLIGIBLE))
    early = counts * per_life - special.gammaln(counts * shape + 1) < math.log(NEGLIGIBLE)
    irregular = special.gammainc(counts, span / mean_life(shape)) < NEGLIGIBLE
    return int(counts[early | irregular][0])


class Renewals:
    """Failure counts from a new part at time 0, for times up to `span`.

    The first failure is in closed form, so rare failures keep their relative accuracy; the
    later ones are read from tables.
    """

    def __init__(self, shape: float, span: int) -> None:
        self._shape = shape
        self._step = 1 / (_STEPS_PER_SPREAD * max(shape, 3))
        points = math.ceil(span * 1.002 / self._step)  # a rounded trigger may overshoot
        size = 1 << (2 * points).bit_length()
        times = np.linspace(0, points * self._step, points + 1, dtype=np.float64)
        # Sharing each cell's mass between its two ends keeps the mean life.
        masses = np.diff(np.diff(time_failed(times, shape)), prepend=0) / self._step
        one_life = np.fft.rfft(masses, size)
        reached = [failed_by(times[:-1], shape)]
        while reached[-1][-1] > NEGLIGIBLE:
            reached.append(np.fft.irfft(np.fft.rfft(reached[-1], size) * one_life)[:points])
        self._later = np.stack(reached[1:], axis=1)
        self._later_mean = self._later.sum(axis=1, keepdims=True)
        self._later_rate = np.gradient(self._later_mean, self._step, axis=0, edge_order=2)

    def at_least(self, time: Floats, most: int) -> Floats:
        """F_k(time) for k = 1 to `most`, along a new last axis."""
        tails = np.zeros((*time.shape, most))
        later = self._read(self._later[:, : most - 1], time)
        tails[..., 0] = failed_by(time, self._shape)
        tails[..., 1 : 1 + later.shape[-1]] = later
        return tails

    def mean(self, time: Floats) -> Floats:
        """The renewal function m(time)."""
        return failed_by(time, self._shape) + self._read(self._later_mean, time)[..., 0]

    def rate(self, time: Floats) -> Floats:
        """The renewal density m'(time)."""
        time = np.maximum(time, 0)
        power = time ** (self._shape - 1)
        first = self._shape * power * np.exp(-power * time)
        return np.asarray(first + self._read(self._later_rate, time)[..., 0])

    def _read(self, table: Floats, time: Floats) -> Floats:
        position = time / self._step
        cell = position.astype(np.int64)
        left = table[cell]
        return np.asarray(left + (position - cell)[..., None] * (table[cell + 1] - left))


renewals = lru_cache(maxsize=4)(Renewals)
