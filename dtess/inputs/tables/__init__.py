"""The one reader of tables, from CSV files and workbooks as people save them."""

from dtess.inputs.tables.columns import Column, Sheet
from dtess.inputs.tables.reader import TABLE_SUFFIXES, names_a_table, read_sheet

__all__ = ["TABLE_SUFFIXES", "Column", "Sheet", "names_a_table", "read_sheet"]
