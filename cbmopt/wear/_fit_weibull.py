"""A Weibull life from failure times, with any censoring and left truncation."""

from datetime import date
from typing import Unpack

import numpy as np
import pandas as pd

from cbmopt._core.schema import Positive, checked
from cbmopt.tables import TableOptions, TableSource, option
from cbmopt.wear._fitted import POOR_FIT, WeibullFit, deviance_check, rounded
from cbmopt.wear._laws import WeibullLife
from cbmopt.wear._lives import read_lives
from cbmopt.wear._records import Records, Words
from cbmopt.wear._weibull_likelihood import maximise

_FAILURES_PER_BAND = 10
_MOST_BANDS = 10
_POINTS_PER_INTERVAL = 8
_STEEPEST_LIKELY = 50


def fit_weibull(
    records: TableSource,
    *,
    period_length: float = 1.0,
    time: str | None = None,
    event: str | None = None,
    entry: str | None = None,
    count: str | None = None,
    start: str | None = None,
    last_working: str | None = None,
    survivor_count: str | None = None,
    survivor_time: str | None = None,
    failed: Words = (),
    survived: Words = (),
    until: str | float | date | None = None,
    ignore: Words = (),
    time_unit: str | None = None,
    **table_options: Unpack[TableOptions],
) -> WeibullFit:
    """Fit a Weibull life to the ages at which units failed or were last seen working.

    Args:
        records: A table's file, or a DataFrame.
        period_length: The length of the law's unit of time, in the records' time.
        time: The column of ages, or of dates.
        event: The column that says which units failed, by 1 and 0 or in words. If the table has
            none, every row with a time is a failure.
        entry: The column of ages at which observation began, if not at 0 (left truncation).
        count: The column that says for how many units a row stands, if not for one.
        start: The column of times or dates at which units were new, if `time` is not an age.
        last_working: The column of times after which units failed, where a failure is known only
            to lie between that and `time`. An empty cell is from new (left censoring).
        survivor_count: The column of how many more units were last seen working at a row's time.
        survivor_time: The column of times at which units with no `time` were removed or suspended.
        failed: What the `event` column holds for a failure, such as "Breakdown" or 0.
        survived: What it holds for a unit that did not fail; "" is an empty cell.
        until: The date or time up to which units with no `time` were working, or a column of them.
        ignore: Columns that have no bearing on the fit.
        time_unit: The unit in which to count dates, such as "day".
        table_options: `sheet`, `encoding`, `separator`, `decimal` or `date_order` of `read_table`.
    """
    period_length = checked("period_length", period_length, Positive)
    names = {"time": time, "event": event, "entry": entry, "count": count, "start": start}
    names |= {"last_working": last_working, "survivor_count": survivor_count}
    names |= {"survivor_time": survivor_time}
    source = Records(records, names, ignore, table_options, time_unit=time_unit)
    data, used = read_lives(source, failed, survived, until)
    shape, scale, log_likelihood, errors = maximise(data, source.table.name)
    checks = _checks(_at_points(data, shape, scale), shape, scale)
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
        **source.summary(used),
    )


def _at_points(data: pd.DataFrame, shape: float, scale: float) -> pd.DataFrame:
    """The lives, with each failure in an interval spread over it as the fitted law has it."""
    if "last_working" not in data:
        return data
    within = data[data["last_working"] < data["time"]]
    low, high = ((within[name].to_numpy() / scale) ** shape for name in ("last_working", "time"))
    parts = [data.drop(within.index)]
    for share in (np.arange(_POINTS_PER_INTERVAL) + 0.5) / _POINTS_PER_INTERVAL:
        ages = scale * (low - np.log1p(share * np.expm1(low - high))) ** (1 / shape)
        parts.append(within.assign(time=ages, count=within["count"] / _POINTS_PER_INTERVAL))
    return pd.concat(parts)


def _checks(data: pd.DataFrame, shape: float, scale: float) -> dict[str, float]:
    """Failures in bands of age, against the hazard to which units were exposed in each."""
    failures = data[data["event"]].groupby("time")["count"].sum()
    ages, so_far = failures.index.to_numpy(), failures.cumsum().to_numpy()
    bands = min(int(so_far[-1]) // _FAILURES_PER_BAND, _MOST_BANDS)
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
