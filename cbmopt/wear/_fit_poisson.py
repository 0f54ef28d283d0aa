"""A Poisson rate from a log of events, or from counts."""

import re
from typing import Unpack

import numpy as np
import pandas as pd
from scipy import special

from cbmopt._core.schema import Positive, checked
from cbmopt.errors import InputError
from cbmopt.tables import TableOptions, TableSource, bare, option, words_in
from cbmopt.wear._columns import FAILURE_COUNTS
from cbmopt.wear._events import find_events, read_events
from cbmopt.wear._fitted import POOR_FIT, PoissonFit, rounded
from cbmopt.wear._laws import PoissonWear
from cbmopt.wear._records import Records, Words

_FEWEST_TO_CHECK = 10


def fit_poisson(
    records: TableSource,
    *,
    period_length: float = 1.0,
    failure_level: int | None = None,
    unit: str | None = None,
    time: str | None = None,
    event: str | None = None,
    count: str | None = None,
    start: str | None = None,
    failed: Words = (),
    survived: Words = (),
    ignore: Words = (),
    time_unit: str | None = None,
    **table_options: Unpack[TableOptions],
) -> PoissonFit:
    """Fit a constant rate of events, such as failures or steps of wear.

    A table with an `event` column is a log: one row per event, and one per unit for the end of
    its observation. Otherwise each row holds a `count` of events and the `time` that they took.

    Args:
        records: A table's file, or a DataFrame.
        period_length: The length of one period of the law, in the records' time.
        failure_level: After how many events a unit has failed. The fit has a `law` only with it.
        unit: The column that names the unit.
        time: The column of times since observation began, or of dates.
        event: The column that is 1 for an event and 0 for the end of observation.
        count: The column that says how many events a row stands for.
        start: The column of times or dates at which observation began, if not at 0.
        failed: What the `event` column holds for an event, such as "Breakdown".
        survived: What it holds for the end of observation; "" is an empty cell.
        ignore: Columns that have no bearing on the fit.
        time_unit: The unit in which to count dates, such as "day".
        table_options: `sheet`, `encoding`, `separator`, `decimal` or `date_order` of `read_table`.
    """
    period_length = checked("period_length", period_length, Positive)
    names = {"unit": unit, "time": time, "event": event, "count": count, "start": start}
    source = Records(records, names, ignore, table_options, time_unit=time_unit)
    find_events(source, failed, survived)
    if source.columns.keys().isdisjoint(("event", "count")):
        _find_count(source)
    source.drop_idle_start()
    if "event" in source.columns or "count" not in source.columns:
        data, used = _from_log(source, failed, survived)
    else:
        data, used = _from_counts(source)
    events, exposure = int(data["count"].sum()), float(data["exposure"].sum())
    if not events:
        raise InputError(f"{source.table.name}: holds no event, so no rate can be fitted; add some")
    rate = events / exposure
    counts, means = data["count"].to_numpy(), rate * data["exposure"].to_numpy()
    checks = {}
    if events >= _FEWEST_TO_CHECK and len(data) > 1:
        # Pearson's statistic, matched to a chi-squared law in mean and variance.
        freedom = len(data) - 1
        stretch = 1 + max((1 / means).sum() - len(data) ** 2 / events, 0) / (2 * freedom)
        statistic = ((counts - means) ** 2 / means).sum()
        checks["units alike"] = float(special.chdtrc(freedom / stretch, statistic / stretch))
    source.notes += [
        f"One Poisson rate fits badly (p = {p:.1g}): counts vary more than it allows. "
        "Fit groups of like units apart."
        for p in checks.values()
        if p < POOR_FIT
    ]
    law = None
    if failure_level is not None:
        law = PoissonWear(rate=rounded(rate * period_length), failure_level=failure_level)
    terms = special.xlogy(counts, means) - means - special.gammaln(counts + 1)
    return PoissonFit(
        kind="poisson",
        law=law,
        period_length=period_length,
        rate=rate,
        log_likelihood=float(terms.sum()),
        standard_errors={"rate": rate / events**0.5},
        checks=checks,
        _estimates={"rate": rate},
        _data=data,
        **source.summary(used),
    )


def _find_count(source: Records) -> None:
    """With no log of events there must be counts, and a name such as "failures" says so."""
    named = [c for c in source.roles.unused if re.match(FAILURE_COUNTS, " ".join(words_in(c)))]
    if len(named) == 1 and source.roles.content[named[0]].numbers:
        source.roles.assign("count", named[0])


def _from_log(source: Records, failed: Words, survived: Words) -> tuple[pd.DataFrame, int]:
    times, counts = source.ages("time"), read_events(source, failed, survived)[0]
    ended = counts == 0
    if "count" in source.columns:
        counts = np.where(ended, 0, counts * source.whole_numbers("count"))
    names, units = source.units()
    rows = np.flatnonzero(source.complete(times, counts, np.where(units < 0, np.nan, 0.0)))
    log = pd.DataFrame({"unit": units, "exposure": times, "count": counts}).iloc[rows]
    by_unit = log.groupby("unit")
    watched = by_unit["exposure"].transform("max")
    source.refuse(
        np.isin(np.arange(len(times)), rows[(watched == 0) & (log["count"] > 0)]),
        "time",
        "is an event of a unit that was observed for no time; add the end of its observation",
    )
    closed = log["unit"].isin(log["unit"][ended[rows] & (log["exposure"] == watched)])
    source.tally(
        log[~closed].groupby("unit")["exposure"].idxmax().to_numpy(np.intp),
        "taken as the end of observation, being a unit's last event",
        "That overstates the rate; add a row with event 0 for when each unit was last seen.",
    )
    source.tally(
        rows[log.duplicated() & (log["count"] > 0)],
        "counted as a further event of the same unit at the same time",
    )
    source.tally(rows[watched == 0], "left out for no time observed")
    data = by_unit.agg({"exposure": "max", "count": "sum"}).astype({"count": np.int64})
    data.insert(0, "unit", [names[code] for code in data.index])
    return data[data["exposure"] > 0].reset_index(drop=True), int((watched > 0).sum())


def _check_exposure(source: Records) -> None:
    """Month 3 or the year 2024 says when events were counted, and not for how long."""
    column, held = source.column("time"), source.content("time")
    if "start" in source.columns or held.dates:
        return
    doubt = (
        f"{column!r} may name the period of each count, and not say how long it was. If it "
        "does, add a column 'time' with the length of each period, such as 1"
    )
    calendar = held.years and bare(column) == "year"
    if "time" not in source.roles.named and (calendar or "time" in source.roles.guessed):
        raise InputError(
            f"{source.table.name}: the column {doubt}; if it is the time observed, give "
            f"{option('time', column)}"
        )
    if calendar or held.numbering:
        source.notes.append(f"The column {doubt}.")


def _from_counts(source: Records) -> tuple[pd.DataFrame, int]:
    _check_exposure(source)
    times, counts = source.ages("time"), source.whole_numbers("count")
    source.refuse((times == 0) & (counts > 0), "time", "leaves no time for events; correct it")
    used = source.complete(times, counts)
    source.tally(np.flatnonzero(used & (times == 0)), "left out for no time observed")
    used &= times > 0
    units = [""] * len(times)
    if "unit" in source.columns:
        units = source.table.text(source.column("unit"), allow_empty=True)
    data = pd.DataFrame({"unit": units, "exposure": times, "count": counts})[used]
    return data.astype({"count": np.int64}).reset_index(drop=True), len(data)
