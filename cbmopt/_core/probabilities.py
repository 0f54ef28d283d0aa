"""Checking that numbers are a probability distribution."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cbmopt.errors import CbmoptWarning, InputError

_FLOAT_NOISE = 1e-9
_MOST_ROUNDING = 0.03


def normalised(values: ArrayLike, what: str) -> NDArray[np.float64]:
    """`values` scaled to sum to 1. More than rounding away from 1 is an error; less, a warning."""
    row = np.asarray(values, dtype=float)
    bad = row[~(np.isfinite(row) & (row >= 0))]
    if bad.size:
        raise InputError(f"{what} holds {bad[0]:g}; probabilities must lie between 0 and 1")
    total = float(row.sum())
    if abs(total - 1) > _FLOAT_NOISE:
        if abs(total - 1) > _rounding_allowance(row) + _FLOAT_NOISE:
            raise InputError(f"{what} sums to {total:.10g}; correct it so that it sums to 1")
        warnings.warn(
            f"{what} sums to {total:.10g}, which looks like rounding; it was scaled to sum to 1",
            CbmoptWarning,
            stacklevel=2,
        )
    return np.asarray(row / total)


def _rounding_allowance(row: NDArray[np.float64]) -> float:
    """Half a unit in the last typed decimal for each entry, read as two decimals at least."""
    decimals = next((d for d in (2, 3, 4, 5) if np.allclose(row, row.round(d), 0, 1e-12)), 6)
    return min(_MOST_ROUNDING, row.size * 0.5 * 10.0**-decimals)
