"""The one reader and writer of tables: CSV, TSV, xlsx and DataFrames."""

from cbmopt.tables._cells import MISSING
from cbmopt.tables._read import TableSource, read_table
from cbmopt.tables._table import Table
from cbmopt.tables._text import read_text
from cbmopt.tables._write import write_table

__all__ = ["MISSING", "Table", "TableSource", "read_table", "read_text", "write_table"]
