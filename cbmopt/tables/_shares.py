"""Probabilities, which a column's name may say are in percent."""

import re

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt.tables._cells import Percentage, as_text
from cbmopt.tables._table import Table, cells_in, unit_below

_PARTS = {r"%|per ?cent|\bpct\b": 100, "\u2030|per ?mill?e": 1000, r"\bppm\b": 1_000_000}


def parts_of_one(table: Table, column: str) -> Floats:
    """By what to divide each cell: 100 under "(%)", unless the cell has a percent sign itself."""
    heading = f"{column} {unit_below(table, column)}".casefold().replace("_", " ")
    parts = next((n for pattern, n in _PARTS.items() if re.search(pattern, heading)), 1)
    cells = cells_in(table, column)
    scaled = [isinstance(cell, Percentage) or as_text(cell).endswith("%") for cell in cells]
    return np.where(scaled, 1.0, parts)
