"""Files as labs save them, read into plain tables and arrays. Nothing here knows of neurons."""

from effdata.formats.contents import Contents
from effdata.formats.options import FileOptions
from effdata.formats.read import read_contents, read_matrix, read_table
from effdata.formats.table import ROW_NAMES, Matrix, Table

__all__ = [
    "ROW_NAMES",
    "Contents",
    "FileOptions",
    "Matrix",
    "Table",
    "read_contents",
    "read_matrix",
    "read_table",
]
