"""From readings in any order to histories in which wear only does what the model allows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import checked
from cbmopt.errors import InputError
from cbmopt.tables import contents_of, is_number, option, without_unit
from cbmopt.wear._records import Indices, Mask, Records

Improvements = Literal["error", "restart", "noise"]
Repeats = Literal["error", "worst", "repair"]


@dataclass(frozen=True)
class Histories:
    """The readings that a fit uses, sorted by unit and time. A higher value is worse.

    Attributes:
        row: Each reading's row in the table.
        history: Its history, from 0. A unit has several if it was repaired.
        time: Its time.
        value: Its value or level.
        later: The readings that end an interval, which begins at the reading before.
        frame: The same for a reader, with the names of the units.
    """

    row: Indices
    history: Indices
    time: Floats
    value: Floats
    later: Indices
    frame: pd.DataFrame

    @property
    def spans(self) -> Floats:
        """The length of each interval."""
        return self.time[self.later] - self.time[self.later - 1]


def read_values(records: Records, role: str) -> Floats:
    """The readings in a column; NaN where one is empty."""
    column = records.column(role)
    records.table = without_unit(records.table, column)
    held = contents_of(records.table)[column]
    for word in held.worded:
        if "%" in word or not is_number(word):
            problem = (
                "has a percent sign, so its scale is in doubt; write plain numbers"
                if "%" in word
                else "is not a number; correct it, or leave out such rows with "
                + option("missing", [word])
            )
            raise records.table.error(held.cells.index(word), column, problem)
    return records.table.numbers(column, allow_empty=True)


def arrange(
    records: Records,
    values: Floats,
    role: str,
    *,
    improvements: Improvements,
    repeats: Repeats,
    improved: Callable[[Floats, Floats], Mask] = np.greater,
    direction: str,
    hint: str = "",
) -> Histories:
    """Sort and clean the readings. `improved(before, after)` marks what the model forbids.

    `direction` tells the user which way wear was taken to run, and `hint` offers a further remedy.
    """
    checked("improvements", improvements, Improvements)
    checked("repeats", repeats, Repeats)
    names, units = records.units()
    records.fill_down("time", units)
    times = records.times("time")
    rows = np.flatnonzero(records.complete(times, values, np.where(units < 0, np.nan, 0.0)))
    rows = rows[np.lexsort((-values[rows], times[rows], units[rows]))]

    def as_before(column: Floats | Indices) -> Mask:
        return np.append(False, np.diff(column[rows]) == 0)[: rows.size]

    copy = as_before(units) & as_before(times) & as_before(values)
    records.tally(rows[copy], "left out as a copy of another row", "Remove it from the records.")
    rows = rows[~copy]

    tied = as_before(units) & as_before(times)
    if tied.any() and repeats == "error":
        i = int(tied.argmax())
        raise records.table.error(
            rows[i],
            records.column(role),
            f"differs from another reading of the unit {names[units[rows[i]]]!r} at the same "
            f"time ({records.table.where(rows[i - 1])}; {tied.sum():,} such in all). Give each "
            f"unit a name of its own, keep the worst reading with {option('repeats', 'worst')}, "
            f"or take them as before and after a repair with {option('repeats', 'repair')}.",
        )
    if repeats == "worst":
        records.tally(rows[tied], "left out for a worse reading at the same time")
        rows, tied = rows[~tied], tied[~tied]
    records.tally(rows[tied], "taken to follow a repair at the same time")

    follows = as_before(units) & ~tied
    better = follows & improved(np.roll(values[rows], 1), values[rows])
    backwards = better.sum() > (follows & (np.roll(values[rows], 1) < values[rows])).sum()
    if better.any() and improvements == "error":
        i = int(better.argmax())
        remedies = (
            "If these are repairs, start a new history at each with "
            f"{option('improvements', 'restart')}; if noise, leave them out with "
            f"{option('improvements', 'noise')}.{hint}"
        )
        raise records.table.error(
            rows[i],
            records.column(role),
            f"is better than the reading before it ({records.table.where(rows[i - 1])}). The "
            f"condition improves in {better.sum():,} of {follows.sum():,} intervals. "
            + (f"{direction} {remedies}" if backwards else f"{remedies} {direction}"),
        )
    if backwards:
        records.notes.append(f"The condition improves more often than it worsens. {direction}")
    if improvements == "noise":
        worst = pd.Series(values[rows]).groupby(np.cumsum(~follows)).cummax().to_numpy()
        noise = values[rows] < worst
        records.tally(rows[noise], "left out as noise, being better than an earlier reading")
        rows, follows = rows[~noise], follows[~noise]
    else:
        records.tally(rows[better], "taken to follow a repair, being an improvement")
        follows &= ~better

    alone = ~follows & ~np.append(follows[1:], False)[: rows.size]
    records.tally(rows[alone], "left out as the only reading of a history")
    rows, follows = rows[~alone], follows[~alone]
    if not rows.size:
        raise InputError(
            f"{records.table.name}: no unit has two usable readings in a row; "
            "give one row per reading, with the same name for the same unit"
        )
    history = np.cumsum(~follows) - 1
    columns = {"unit": np.array(names, object)[units[rows]], "history": history}
    frame = pd.DataFrame({**columns, "time": times[rows], role: values[rows]})
    return Histories(rows, history, times[rows], values[rows], np.flatnonzero(follows), frame)
