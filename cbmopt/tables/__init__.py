"""The one reader and writer of tables: CSV, TSV, xlsx and DataFrames.

Only `read_table`, the `Table` that it returns and `write_table` are public. The other names serve
the packages above this one, and may change.
"""

from cbmopt.tables._cells import MISSING, as_text, bare, folded
from cbmopt.tables._mixed import numbers_or_text
from cbmopt.tables._policies import as_policy, refuse_other_columns
from cbmopt.tables._read import TableSource, cells_of, read_table, with_index_as_columns
from cbmopt.tables._readings import read_readings
from cbmopt.tables._table import Table
from cbmopt.tables._text import read_bytes, read_text
from cbmopt.tables._write import format_of, sheets_in, write_table

__all__ = [
    "MISSING",
    "Table",
    "TableSource",
    "as_policy",
    "as_text",
    "bare",
    "cells_of",
    "folded",
    "format_of",
    "numbers_or_text",
    "read_bytes",
    "read_readings",
    "read_table",
    "read_text",
    "refuse_other_columns",
    "sheets_in",
    "with_index_as_columns",
    "write_table",
]
