"""The one reader and writer of tables: CSV, TSV, workbooks and DataFrames.

Only `read_table`, the `Table` that it returns and `write_table` are public. The other names serve
the packages above this one, and may change. `read_table` deals with how a file was saved. What its
columns and rows mean is decided by `Columns`, after the tidying steps that a reader asks for.
"""

from cbmopt.tables._cells import MISSING, Cell, as_text, bare, folded, is_empty, words_in
from cbmopt.tables._content import OPEN_ENDS, Content, contents_of
from cbmopt.tables._dates import look_like_dates, stands_for_no_date
from cbmopt.tables._labels import is_series
from cbmopt.tables._mixed import numbers_or_text
from cbmopt.tables._moments import clocks_in, with_clock_joined, with_months, with_year_joined
from cbmopt.tables._numbers import is_number
from cbmopt.tables._options import TableOptions, offering, option
from cbmopt.tables._other_formats import refuse_other_formats
from cbmopt.tables._policies import as_policy, refuse_other_columns
from cbmopt.tables._read import TableSource, cells_of, read_table, with_index_as_columns
from cbmopt.tables._readings import read_readings
from cbmopt.tables._roles import NO_LIMIT, Columns, Role, names_of
from cbmopt.tables._shares import parts_of_one
from cbmopt.tables._statuses import Status, flag_of, status_of
from cbmopt.tables._table import Table, cells_in, edited, numbers_among, possible_times
from cbmopt.tables._text import read_bytes, read_text
from cbmopt.tables._tidy import (
    filled_down,
    refuse_placeholders,
    stacked,
    times_in_header,
    undated_readings,
    without_unit,
)
from cbmopt.tables._totals import totals_among, without_totals
from cbmopt.tables._write import format_of, sheets_in, write_table

__all__ = [
    "MISSING",
    "NO_LIMIT",
    "OPEN_ENDS",
    "Cell",
    "Columns",
    "Content",
    "Role",
    "Status",
    "Table",
    "TableOptions",
    "TableSource",
    "as_policy",
    "as_text",
    "bare",
    "cells_in",
    "cells_of",
    "clocks_in",
    "contents_of",
    "edited",
    "filled_down",
    "flag_of",
    "folded",
    "format_of",
    "is_empty",
    "is_number",
    "is_series",
    "look_like_dates",
    "names_of",
    "numbers_among",
    "numbers_or_text",
    "offering",
    "option",
    "parts_of_one",
    "possible_times",
    "read_bytes",
    "read_readings",
    "read_table",
    "read_text",
    "refuse_other_columns",
    "refuse_other_formats",
    "refuse_placeholders",
    "sheets_in",
    "stacked",
    "stands_for_no_date",
    "status_of",
    "times_in_header",
    "totals_among",
    "undated_readings",
    "with_clock_joined",
    "with_index_as_columns",
    "with_months",
    "with_year_joined",
    "without_totals",
    "without_unit",
    "words_in",
    "write_table",
]
