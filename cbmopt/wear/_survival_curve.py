"""The share of units that survives each age, estimated without a law."""

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats

_MOST_ROUNDS = 5000
_TOLERANCE = 1e-9


def survival_curve(lives: pd.DataFrame) -> "pd.Series[float]":
    """Kaplan and Meier's estimate at each time of failure.

    A failure within an interval is shared among the times in it as the estimate itself has it,
    until that settles (Turnbull, 1976).
    """
    failed, working = lives[lives["event"]], lives[~lives["event"]]
    times, last = np.unique(failed["time"], return_inverse=True)
    first = last
    if "last_working" in lives:
        first = np.minimum(np.searchsorted(times, failed["last_working"], side="right"), last)
    counts, size = failed["count"].to_numpy(float), len(times)
    present = _count_below(lives, "entry", times) - _count_below(working, "time", times)
    known = first == last
    certain = np.bincount(last[known], counts[known], size)
    first, last, counts = first[~known], last[~known], counts[~known]
    survival = 1 - np.arange(1, size + 1) / (size + 1)
    for _ in range(_MOST_ROUNDS):
        curve = np.append(1, survival)
        shares = counts / np.maximum(curve[first] - curve[last + 1], 1e-12)
        covering = np.bincount(first, shares, size + 1) - np.bincount(last + 1, shares, size + 1)
        failures = certain - np.diff(curve) * np.cumsum(covering)[:-1]
        at_risk = present - (np.cumsum(failures) - failures)
        hazard = np.clip(failures / np.maximum(at_risk, 1e-12), 0, 1)
        survival = np.cumprod(1 - hazard)
        if np.abs(survival - curve[1:]).max() < _TOLERANCE:
            break
    return pd.Series(survival, pd.Index(times, name="time"), name="survival")


def _count_below(lives: pd.DataFrame, column: str, times: Floats) -> Floats:
    ordered = lives.sort_values(column)
    totals = np.append(0.0, ordered["count"].cumsum())
    return np.asarray(totals[np.searchsorted(ordered[column], times)])
