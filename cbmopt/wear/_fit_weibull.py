"""A Weibull life from failure times, with censoring and left truncation."""

import re
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import optimize

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import Positive, checked
from cbmopt.errors import InputError
from cbmopt.tables import TableSource
from cbmopt.wear._fitted import POOR_FIT, WeibullFit, deviance_check, rounded
from cbmopt.wear._laws import WeibullLife
from cbmopt.wear._records import Records, TableOptions, option

_SHAPES = (0.02, 1000.0)
_FAILURES_PER_BAND = 10
_MOST_BANDS = 10
_STEEPEST_LIKELY = 50
# Overlooking one of these columns would give a wrong fit that looks right.
_LOOKALIKES = {"entry": "entr|trunc|start", "count": r"\bcount\b|freq|number of|^n$|^units$"}


def fit_weibull(
    records: TableSource,
    *,
    period_length: float = 1.0,
    time: str | None = None,
    event: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    start: str | None = None,
    time_unit: str | None = None,
    **table_options: Unpack[TableOptions],
) -> WeibullFit:
    """Fit a Weibull life to the ages at which units failed or were last seen working.

    Args:
        records: A CSV, TSV or xlsx file, or a DataFrame.
        period_length: The length of the law's unit of time, in the records' time.
        time: The column of ages, or of dates.
        event: The column that is 1 for a failure and 0 for a unit still working. If the table
            has none, every row is a failure.
        entry: The column of ages at which observation began, if not at 0 (left truncation).
        count: The column that says for how many units a row stands, if not for one.
        start: The column of times or dates at which units were new, if `time` is not an age.
        time_unit: The unit in which to count dates, such as "day".
        table_options: `sheet`, `encoding`, `separator`, `decimal` or `date_order` of `read_table`.
    """
    period_length = checked("period_length", period_length, Positive)
    names = {"time": time, "event": event, "entry": entry, "count": count, "start": start}
    source = Records(records, names, table_options)
    data = _lives(source, time_unit)
    shape, scale, log_likelihood, errors = _maximise(data, source.table.name)
    checks = _checks(data, shape, scale)
    source.notes += [
        f"The Weibull law fits badly (p = {p:.1g}): too many units fail at some ages and too few "
        "at others. Fit each kind of unit, or each cause of failure, apart."
        for p in checks.values()
        if p < POOR_FIT
    ]
    if shape > _STEEPEST_LIKELY:
        source.notes.append(
            f"A shape of {shape:.0f} means that lives hardly vary. If the times are calendar "
            f"years and not ages, say when each unit was new with {option('start', 'NAME')}."
        )
    return WeibullFit(
        kind="weibull",
        law=WeibullLife(shape=rounded(shape), scale=rounded(scale / period_length)),
        period_length=period_length,
        shape=shape,
        scale=scale,
        log_likelihood=log_likelihood,
        standard_errors={"shape": float(errors[0]), "scale": float(errors[1])},
        checks=checks,
        _estimates={"shape": shape, "scale": scale},
        _data=data,
        **source.summary(len(data)),
    )


def _lives(source: Records, time_unit: str | None) -> pd.DataFrame:
    times = source.ages("time", time_unit)
    ones = np.ones(len(times))
    events = source.events() if "event" in source.columns else ones
    counts = source.whole_numbers("count") if "count" in source.columns else ones
    entries = source.ages("entry", time_unit) if "entry" in source.columns else 0 * ones
    if "event" not in source.columns and source.unused:
        source.notes.append(
            "Every row was taken as a failure. If a column says which units failed, "
            f"name it with {option('event', 'NAME')}."
        )
    for role, pattern in _LOOKALIKES.items():
        name = next((n for n in source.unused if re.search(pattern, n.casefold())), None)
        if name is not None and role not in source.columns:
            source.notes.append(
                f"The column {name!r} was not used. If it holds the {role}, "
                f"say so with {option(role, 'NAME')}."
            )
    used = source.complete(times, events, counts)
    source.tally(
        np.flatnonzero(used & np.isnan(entries)),
        "taken as observed from new, the entry being empty",
        "Enter 0 to confirm it.",
    )
    entries = np.nan_to_num(entries)
    source.refuse(used & (entries > times), "entry", "is later than the row's time; correct it")
    source.refuse(
        used & (events * counts > 0) & (times == entries),
        "time",
        "is a failure at the moment observation began; enter a later time or remove the row",
    )
    idle = used & ((times == entries) | (counts == 0))
    source.tally(np.flatnonzero(idle), "left out for a count of 0 or no time observed")
    used &= ~idle
    lives = {"time": times[used], "event": events[used] == 1, "entry": entries[used]}
    return pd.DataFrame({**lives, "count": counts[used].astype(np.int64)})


def _maximise(data: pd.DataFrame, name: str) -> tuple[float, float, float, Floats]:
    """The shape, the scale, the log-likelihood, and the standard errors of the first two."""
    counts = data["count"].to_numpy(float)
    failing = counts * data["event"].to_numpy()
    failures = failing.sum()
    if not failures:
        raise InputError(f"{name}: no unit has failed, so no life can be fitted; add failures")
    longest = data["time"].max()
    ends = np.log(data["time"].to_numpy() / longest)
    late = data["entry"].to_numpy() > 0
    # The cumulative hazard counts up to each end, less that up to each entry.
    ages = np.concatenate([ends, np.log(data["entry"].to_numpy()[late] / longest)])
    weights = np.concatenate([counts, -counts[late]])
    mean_failure = failing @ ends / failures

    def score(shape: float) -> float:
        hazard = weights * np.exp(shape * ages)
        return float(1 / shape + mean_failure - hazard @ ages / hazard.sum())

    if not score(_SHAPES[0]) > 0 > score(_SHAPES[1]):
        raise InputError(
            f"{name}: no Weibull shape from {_SHAPES[0]:g} to {_SHAPES[1]:g} fits best; the "
            "records need failures at several ages, and the times must be ages since new"
        )
    shape = optimize.brentq(score, *_SHAPES, xtol=1e-13)
    log_scale = np.log(weights @ np.exp(shape * ages) / failures) / shape
    scale = float(longest * np.exp(log_scale))
    log_likelihood = failures * (
        np.log(shape / scale) + (shape - 1) * (mean_failure - log_scale) - 1
    )
    centred = ages - log_scale
    hazard = weights * np.exp(shape * centred)
    cross = -shape * hazard @ centred
    information = [[failures / shape**2 + hazard @ centred**2, cross], [cross, failures * shape**2]]
    errors = np.sqrt(np.diag(np.linalg.inv(information))) * [1, scale]
    return shape, scale, float(log_likelihood), errors


def _checks(data: pd.DataFrame, shape: float, scale: float) -> dict[str, float]:
    """Failures in bands of age, against the hazard to which units were exposed in each."""
    failures = data[data["event"]].groupby("time")["count"].sum()
    ages, so_far = failures.index.to_numpy(), failures.cumsum().to_numpy()
    bands = min(so_far[-1] // _FAILURES_PER_BAND, _MOST_BANDS)
    last = np.unique(np.searchsorted(so_far, np.arange(1, bands) / max(bands, 1) * so_far[-1]))
    last = last[last < len(ages) - 1]
    if len(last) < 2:
        return {}
    # Bands meet midway between failures, since recorded ages are often rounded.
    edges = [0, *(ages[last] + ages[last + 1]) / 2, np.inf]
    time, entry, count = (data[column].to_numpy() for column in ("time", "entry", "count"))
    exposed = [count @ (np.clip(edge, entry, time) / scale) ** shape for edge in edges]
    observed = np.diff([0, *so_far[last], so_far[-1]]).astype(float)
    return {"failures by age": deviance_check(observed, np.diff(exposed), len(last))}
