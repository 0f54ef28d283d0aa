"""From the layouts that people keep to a row for each record, with one thing in each cell."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from cbmopt.tables._cells import Cell, is_empty
from cbmopt.tables._content import Content, contents_of, split_unit
from cbmopt.tables._dates import stands_for_no_date
from cbmopt.tables._table import Table, cells_in, distinct_in, edited

_HEADING = re.compile(r"((?:[^\W\d]+[ _:]+)*?)(\d{4}|\S*\d\S*[-/.]\S+)(?: ?\([^()]*\))?")


def times_in_header(table: Table) -> dict[str, str]:
    """The time that heads each column, where readings have a column for each date or age."""
    found = {}
    for name in table.columns:
        heading = Content([name])
        if heading.dates or heading.numbers:
            found[name] = "", name
        elif (match := _HEADING.fullmatch(name[:200])) and match[1] != "column ":
            heading = Content([match[2]])  # as in "Thickness 2019" and "2024 (UT)"
            if heading.dates or heading.years:
                found[name] = match[1].casefold(), match[2]
    # "Limit 2024" is not one of the readings "Wear 2022" and "Wear 2023".
    prefixes = Counter(prefix for prefix, _ in found.values())
    usual = max(prefixes, key=prefixes.__getitem__, default="")
    times = {name: time for name, (prefix, time) in found.items() if prefix == usual}
    return times if len(times) > 1 else {}


def undated_readings(table: Table, times: dict[str, str]) -> list[str]:
    """The columns beside those of `times` that may hold readings too, as "Today" does."""
    content, first = contents_of(table), table.columns.index(next(iter(times)))
    readings = {cell for name in times for cell in content[name].values}
    return [
        name
        for position, (name, held) in enumerate(content.items())
        if name not in times and held.values
        if position > first or held.numbers or not readings.isdisjoint(held.values)
    ]


def stacked(table: Table, times: dict[str, str], time: str, value: str) -> Table:
    """A row for each filled cell in the columns of `times`, with the columns `time` and `value`."""
    columns = {name: cells_in(table, name) for name in times}
    places = [
        (row, name)
        for row in range(len(table))
        for name in times
        if not is_empty(columns[name][row])
    ]
    changes: dict[str, Sequence[Cell] | None] = dict.fromkeys(times)
    changes[time] = [times[name] for _, name in places]
    changes[value] = [columns[name][row] for row, name in places]
    return edited(table, changes, rows=[row for row, _ in places], headings=[n for _, n in places])


def filled_down(table: Table, column: str) -> tuple[Table, list[int]]:
    """Repeat what is written once above empty cells. Also gives the rows that were filled.

    A few empty cells, or an entry written twice running, show that gaps are not meant that way.
    """
    cells = cells_in(table, column)
    if "" not in distinct_in(table, column) or 3 * cells.count("") < len(cells) or cells[0] == "":
        return table, []
    if any(above == cell != "" for above, cell in pairwise(cells)):
        return table, []
    filled = list(cells)
    gaps = [row for row, cell in enumerate(cells) if cell == ""]
    for row in gaps:
        filled[row] = filled[row - 1]
    return edited(table, {column: filled}), gaps


def refuse_placeholders(table: Table, column: str) -> None:
    """A date such as 9999-12-31 would make its row the latest by far."""
    cells = cells_in(table, column)
    for cell in filter(stands_for_no_date, distinct_in(table, column)):
        problem = "stands for no date; enter the date, or remove the row"
        raise table.error(cells.index(cell), column, problem)


def without_unit(table: Table, column: str) -> Table:
    """Take the unit off cells such as "0.7 mm". It must be the same in all of them."""
    cells = cells_in(table, column)
    texts = (cell for cell in distinct_in(table, column) if isinstance(cell, str))
    split = {cell: split_unit(cell) for cell in texts if not cell[-1:].isdigit()}
    units = [(cell, unit) for cell, (_, unit) in split.items() if unit]
    for cell, unit in units:
        if unit.casefold().removesuffix("s") != units[0][1].casefold().removesuffix("s"):
            problem = f"is not in {units[0][1]}, as the rows above are; convert it"
            raise table.error(cells.index(cell), column, problem)
    amounts: dict[Cell, Cell] = {cell: split[cell][0] for cell, _ in units}
    return edited(table, {column: [amounts.get(c, c) for c in cells]}) if units else table
