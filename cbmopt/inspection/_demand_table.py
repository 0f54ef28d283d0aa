"""Demand scenarios from a table."""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import checked
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables import Table, TableSource, read_table

_ALIASES = {
    "scenario": ("name", "case", "id", "column 1", "unnamed: 0"),
    "probability": ("probabilities", "prob", "p", "weight", "chance", "likelihood"),
    "period": ("date", "day", "week", "month", "quarter", "year", "time"),
    "demand": ("quantity", "forecast", "value"),
}


def read_scenarios(source: TableSource, sheet: str | None) -> dict[str, Any]:
    """The fields of `DemandScenarios`, from a row per scenario, per period, or per pair."""
    table = read_table(source, expected=_ALIASES, sheet=checked("sheet", sheet, str | None))
    if not len(table):
        raise InputError(f"{table.name}: has no rows; add the demand")
    scenario, probability, period, demand = (table.find(*item) for item in _ALIASES.items())
    if demand:
        return _from_pairs(table, scenario, probability, period, demand)
    columns = [c for c in table.columns if c not in (scenario, probability, period)]
    if not columns or (period and probability):
        raise InputError(
            f"{table.name}: give the columns scenario, period, demand and probability, or a row "
            "per scenario with a column per period"
        )
    grid = np.column_stack([_amounts(table, column) for column in columns])
    if period:
        order = _positions(table, period)
        _refuse_repeats(table, period, order.tolist())
        return {"scenarios": grid[np.argsort(order)].T.tolist()}
    weights = table.numbers(probability) if probability else None
    return {"scenarios": grid.tolist(), "probabilities": weights}


def _from_pairs(
    table: Table, scenario: str | None, probability: str | None, period: str | None, demand: str
) -> dict[str, Any]:
    names = table.text(scenario) if scenario else [""] * len(table)
    numbering = {name: number for number, name in enumerate(dict.fromkeys(names))}
    rows = np.array([numbering[name] for name in names])
    lengths = Counter(names)
    if len(set(lengths.values())) > 1:
        (longest, most), *_, (shortest, least) = lengths.most_common()
        raise InputError(
            f"{table.name}: scenario {shortest!r} has {least} rows but {longest!r} has {most}; "
            "give every scenario one row for each period"
        )
    if period:
        columns = _positions(table, period)
        _refuse_repeats(table, period, list(zip(rows, columns, strict=True)))
        if columns.max() >= lengths[names[0]]:
            raise InputError(
                f"{table.name}: the scenarios cover different periods; give each the same ones"
            )
        order = np.lexsort((columns, rows))
    else:
        order = np.argsort(rows, kind="stable")
    scenarios = _amounts(table, demand)[order].reshape(len(numbering), -1).tolist()
    if not probability:
        return {"scenarios": scenarios}
    given = table.numbers(probability)
    weights = given[np.unique(rows, return_index=True)[1]]
    for row in np.flatnonzero(given != weights[rows]).tolist():
        raise table.error(row, probability, "differs from this scenario's first row; repeat that")
    return {"scenarios": scenarios, "probabilities": weights}


def _amounts(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero(values < 0).tolist():
        raise table.error(row, column, "is negative; demand must be 0 or more")
    return values


def _positions(table: Table, column: str) -> np.ndarray:
    """Each row's period from 0. Numbers and dates are sorted; names keep their order."""
    texts = table.text(column)
    if not table.has_dates(column) and any(c.isalpha() for c in texts[0]):
        numbering = {name: number for number, name in enumerate(dict.fromkeys(texts))}
        return np.array([numbering[name] for name in texts])
    values = table.times(column, "day") if table.has_dates(column) else table.numbers(column)
    distinct, positions = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    if gaps.size and gaps.max() > 1.5 * gaps.min():
        after = texts[np.flatnonzero(positions == gaps.argmax())[0]]
        warnings.warn(
            f"{table.name}: the column {column!r} jumps after {after!r}. Its values were taken as "
            "consecutive periods; if one is missing, add its rows.",
            CbmoptWarning,
            stacklevel=2,
        )
    return positions


def _refuse_repeats(table: Table, column: str, keys: list[Any]) -> None:
    first: dict[Any, int] = {}
    for row, key in enumerate(keys):
        if first.setdefault(key, row) != row:
            raise table.error(row, column, "occurs twice in one scenario; remove or correct a row")
