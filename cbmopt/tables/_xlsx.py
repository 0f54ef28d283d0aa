"""The sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.utils import coordinate_to_tuple, range_boundaries

from cbmopt.tables._sheet import Choice, Formula, Sheet, Span, grid_of, shown

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_PROVISIONAL = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")


def read_sheets(data: bytes, name: str, choose: Choice) -> Iterator[Sheet]:
    """The chosen sheets. openpyxl streams neither merges nor formulas, so the XML gives those."""
    book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (part for part in archive.namelist() if re.search(r"workbook\d*\.xml$", part))
        provisional = any(_PROVISIONAL.search(archive.read(part)) for part in parts)
        for title in choose({s.title: s.sheet_state == "visible" for s in book.worksheets}):
            sheet = book[title]
            sheet.reset_dimensions()  # some programs write a wrong extent, which cuts rows off
            cells = ([shown(c.value, c.number_format or "") for c in row] for row in sheet.rows)
            grid = grid_of(cells, name)
            xml = archive.read(sheet._worksheet_path)
            merged = [_span(found.decode()) for found in _MERGED.findall(xml)]
            formulas = list(_formulas(xml)) if _FORMULA.search(xml) else []
            yield Sheet(title, grid, merged, formulas, provisional)


def _span(reference: str) -> Span:
    corners: Any = range_boundaries(reference)
    left, top, right, bottom = corners
    return Span(range(top, bottom + 1), range(left - 1, right))


def _formulas(xml: bytes) -> Iterator[Formula]:
    line = 0
    for _, row in iterparse(io.BytesIO(xml)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        line = int(row.get("r", line + 1))
        for column, cell in enumerate(row, 1):
            parts = {part.tag.rpartition("}")[2]: "".join(part.itertext()) for part in cell}
            if "f" in parts:
                result = parts.get("v", parts.get("is"))
                if not result and cell.get("t") not in ("str", "inlineStr"):
                    result = None  # only text can be empty
                place = coordinate_to_tuple(cell.get("r")) if cell.get("r") else (line, column)
                yield Formula(place[0], place[1] - 1, result)
        row.clear()
