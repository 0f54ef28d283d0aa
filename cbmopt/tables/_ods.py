"""The sheets of an ods workbook. calamine gives the values, and the XML what it leaves out."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import IO
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from cbmopt.tables._cells import Cell, Percentage
from cbmopt.tables._layout import check_size
from cbmopt.tables._months import spelled_month
from cbmopt.tables._sheet import Choice, Formula, Sheet, Span, grid_of, shown

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"
_CALCULATES = re.compile(rb"(?i)generator>[^<]*(office|gnumeric|calligra)")
_ZEROS_OR_ERROR = re.compile(r"0\d+|#[A-Z/0]+[!?]?|Err:\d+")


@dataclass
class _Extras:
    merged: list[Span] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)


def read_sheets(data: bytes, name: str, choose: Choice) -> Iterator[Sheet]:
    """The chosen sheets."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        about = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
        with archive.open("content.xml") as content:
            extras = dict(_scan(content, name))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    visible = {s.name: s.visible == SheetVisibleEnum.Visible for s in book.sheets_metadata}
    for title in choose(visible):
        own = extras[title]
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        cells = (
            [own.cells.get((line, column), shown(value)) for column, value in enumerate(row)]
            for line, row in enumerate(values, 1)
        )
        provisional = not _CALCULATES.search(about)
        yield Sheet(title, grid_of(cells, name), own.merged, own.formulas, provisional)


def _scan(content: IO[bytes], name: str) -> Iterator[tuple[str, _Extras]]:
    """A few bytes can repeat a cell a billion times, so sizes are checked before calamine runs."""
    extras, line, width, size, earlier = _Extras(), 1, 0, 0, 0
    for _, element in iterparse(content):
        if element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name", ""), extras
            extras, line, width, size, earlier = _Extras(), 1, 0, 0, earlier + size
        elif element.tag == f"{_TABLE}table-row":
            lines, column = range(line, line + _count(element, "rows-repeated")), 0
            for cell in element:
                columns = range(column, column + _count(cell, "columns-repeated"))
                if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                    width = max(width, columns.stop)
                    size = width * (lines.stop - 1)
                    check_size(name, earlier + size)
                    _note(cell, lines, columns, extras)
                column = columns.stop
            line = lines.stop
            element.clear()


def _note(cell: Element, lines: range, columns: range, extras: _Extras) -> None:
    line, column = lines.start, columns.start
    down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    if down * across > 1:
        extras.merged.append(Span(range(line, line + down), range(column, column + across)))
    paragraph = cell.find(_PARAGRAPH)
    text = None if paragraph is None else "".join(paragraph.itertext())
    if cell.get(f"{_TABLE}formula"):
        stored = (cell.get(f"{_OFFICE}{kind}") for kind in ("value", "string-value", "date-value"))
        extras.formulas.append(Formula(line, column, next(filter(None, stored), text)))
    kind, day = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}date-value", "")
    better: Cell
    if kind == "percentage":
        better = Percentage(cell.get(f"{_OFFICE}value", ""))
    elif text and (_ZEROS_OR_ERROR.fullmatch(text) or text in ("TRUE", "FALSE")):
        better = text
    elif day.endswith("-01") and spelled_month(text or ""):
        better = day.removesuffix("-01")
    else:
        return
    extras.cells.update(dict.fromkeys(product(lines, columns), better))


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)
