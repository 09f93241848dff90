"""Dialects of text: from bytes, or the cells of a sheet, to a table of typed columns."""
