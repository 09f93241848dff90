"""Files as labs save them, read into plain tables and arrays. Nothing here knows of neurons."""

from effdata.formats.contents import SHEET_FORMATS, Contents
from effdata.formats.file_options import FileOptions
from effdata.formats.in_memory import frame_of, is_numeric_array, is_text_list
from effdata.formats.read import read_contents, read_matrix, read_table
from effdata.formats.table import ROW_NAMES, Matrix, Table
from effdata.formats.text.columns import counts_rows
from effdata.formats.text.headers import IDENTIFIER
from effdata.formats.text.numbers import is_number
from effdata.formats.variables import leaf, parent_of, select_variable

__all__ = [
    "IDENTIFIER",
    "ROW_NAMES",
    "SHEET_FORMATS",
    "Contents",
    "FileOptions",
    "Matrix",
    "Table",
    "counts_rows",
    "frame_of",
    "is_number",
    "is_numeric_array",
    "is_text_list",
    "leaf",
    "parent_of",
    "read_contents",
    "read_matrix",
    "read_table",
    "select_variable",
]
