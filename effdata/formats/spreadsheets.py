"""Excel and ODS workbooks, as a grid for each sheet."""

from pathlib import Path
from typing import Any

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.formats.text.cells import Grid, grid_of_values
from effdata.formats.variables import select_sheet


def read_sheets(path: Path, sheet: str | int | None) -> tuple[dict[str, Grid], Record]:
    """The sheet asked for, or every visible sheet that is not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    record = Record()
    with path.open("rb") as file:  # by content, whatever the extension says
        workbook = CalamineWorkbook.from_filelike(file)
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        names = [select_sheet([each.name for each in sheets], sheet, path.name)]
    else:
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        hidden = [each.name for each in sheets if each.name not in names]
        record.leave_out("sheets", len(hidden), f"hidden in {path.name} ({', '.join(hidden)})")
    grids = {}
    for name in names:
        title = path.name if len(sheets) == 1 else f"sheet {name} of {path.name}"
        if rows := _rows(_sheet(workbook, name, title), title):
            grids[name] = grid_of_values(rows, title)
    return grids, record


def _sheet(workbook: Any, name: str, title: str) -> Any:
    try:
        return workbook.get_sheet_by_name(name)
    except Exception as error:
        if "limit exceeded" not in str(error):
            raise
        raise InputError(
            f"{title} spans too many cells ({error}). Delete any stray cell far from the table, or save it as CSV."
        ) from None


def _rows(sheet: Any, title: str) -> list[list[Any]]:
    """The cells from A1, so that rows keep their numbers. A label merged downwards is in each of its rows."""
    if sheet.end is None:
        return []
    check_limit("values", (sheet.end[0] + 1) * (sheet.end[1] + 1), title)
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left] if any(cell != "" for cell in row) else ""
    return rows
