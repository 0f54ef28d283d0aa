"""The order of the periods in a table of demand."""

import re
import warnings

import numpy as np

from cbmopt._core.arrays import Floats, Ints
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables import Content, Table, possible_times

_IN_A_YEAR = re.compile(r"(\d{1,3})[.,](20\d\d)|(20\d\d)([0-5]\d)")


def positions_of_rows(table: Table, column: str) -> Ints:
    """Each row's period from 0. Numbers and dates are sorted; names keep their order."""
    texts = table.text(column)
    readings = _dates(table, column)
    if not readings and any(character.isalpha() for character in texts[0]):
        numbering = {name: number for number, name in enumerate(dict.fromkeys(texts))}
        return np.array([numbering[name] for name in texts])
    readings = readings or _in_years(texts) or [table.numbers(column)]
    # Whether 01/02 is in January matters only if it changes the order.
    positions, *others = (np.unique(times, return_inverse=True)[1] for times in readings)
    if any((other != positions).any() for other in others):
        table.times(column, "day")  # refuses them, and says how they can be read
    gaps = [np.diff(np.unique(times)) for times in readings]
    if gaps[0].size and all(gap.max() > 1.5 * gap.min() for gap in gaps):
        after = texts[np.flatnonzero(positions == gaps[0].argmax())[0]]
        warn(
            f"{table.name}: the column {column!r} jumps after {after!r}. Its values were taken as "
            "consecutive periods, lowest first; if one is missing, add its rows, and if they begin "
            "again with a new year, write them as dates."
        )
    return positions


def order_of_columns(name: str, columns: list[str]) -> Ints:
    """The columns of the table called `name` in the order of time, where their names show it."""
    as_given, held = np.arange(len(columns)), Content(columns)
    if not (held.dates or held.numbers):
        return as_given
    if in_years := _in_years(columns):
        return np.argsort(in_years[0], kind="stable")
    header = Table(name, ["period"], [columns], range(1, len(columns) + 1), row_word="period")
    try:
        readings = possible_times(header, "period") if held.dates else [header.numbers("period")]
    except InputError:
        if odd := [c for c in columns if not (Content([c]).dates or Content([c]).numbers)]:
            warn(f"{name}: the column {odd[0]!r} was taken as a period. If it is none, remove it.")
        return as_given
    for step in (1, -1):
        if any((np.diff(times[::step]) > 0).all() for times in readings):
            return as_given[::step]
    if held.dates:
        return np.argsort(positions_of_rows(header, "period"), kind="stable")
    # The numbers of weeks and months begin again with each year.
    warn(
        f"{name}: the periods were taken from left to right, not by their numbers. "
        "If that is wrong, rearrange the columns."
    )
    return as_given


def warn(message: str) -> None:
    """Warn of how a table of demand was read."""
    warnings.warn(message, CbmoptWarning, stacklevel=3)


def _in_years(texts: list[str]) -> list[Floats]:
    """The place of periods such as 52.2023 and 202401, which go by year whether weeks or months."""
    found = [_IN_A_YEAR.fullmatch(text) for text in texts]
    keys = [(int(m[2] or m[3]), int(m[1] or m[4])) for m in found if m]
    if len(keys) < len(texts):
        return []
    length = 12 if max(number for _, number in keys) <= 12 else max(52, *(n for _, n in keys))
    return [np.array([year * length + number for year, number in keys], float)]


def _dates(table: Table, column: str) -> list[Floats]:
    """The column under each order that fits its dates. Labels such as Jan-05 may be no dates."""
    try:
        readings = possible_times(table, column) if table.has_dates(column) else []
    except InputError:
        if table.text(column)[0][0].isalpha():
            return []
        raise
    if readings and np.isnan(readings[0]).any():
        table.times(column, "day")  # refuses the empty cell
    return readings
