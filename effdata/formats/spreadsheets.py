"""Excel and ODS workbooks, as a grid for each sheet."""

from pathlib import Path
from typing import Any

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.wording import listing
from effdata.formats.contents import Contents
from effdata.formats.file_options import FileOptions
from effdata.formats.isolation import in_own_process
from effdata.formats.percentages import show_percentages
from effdata.formats.text.cells import TextGrid, grid_of_values
from effdata.formats.text.columns import table_of_grid
from effdata.formats.text.numbers import is_number


def add_sheets(path: Path, options: FileOptions, contents: Contents) -> None:
    """Read each sheet as a table. Among several, those with nothing but remarks are set aside."""
    grids, record = in_own_process(_read_sheets, path, options.sheet)
    contents.record.extend(record)
    if not grids:
        raise InputError(f"{path.name} is empty.")
    remarks = [name for name, grid in grids.items() if _is_remarks(grid)]
    remarks = remarks if len(remarks) < len(grids) else []
    contents.record.leave_out("sheets", len(remarks), f"only remarks in {path.name} ({', '.join(remarks)})")
    names = [name for name in grids if name not in remarks]
    for name in names:
        try:
            contents.add(name, table_of_grid(grids[name], options))
        except InputError as error:
            if len(names) == 1:
                raise
            raise InputError(f"{error}\nTo read one sheet alone, give --sheet: {', '.join(names)}.") from None


def _is_remarks(grid: TextGrid) -> bool:
    """Whether a sheet is a few lines, or one column, of text without a number."""
    height = len(grid.columns[0]) if grid.columns else 0
    if height > 200:
        return False
    rows = [[cell for cell in row if cell] for row in grid.rows(range(height))]
    return sum(len(row) > 1 for row in rows) < 3 and not any(is_number(cell) for row in rows for cell in row)


def _read_sheets(path: Path, sheet: str | int | None) -> tuple[dict[str, TextGrid], Record]:
    """The sheet asked for, or every visible sheet that is not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    record = Record()
    with path.open("rb") as file:  # by content, whatever the extension says
        workbook = CalamineWorkbook.from_filelike(file)
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        names = [_select_sheet([each.name for each in sheets], sheet, path.name)]
    else:
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        hidden = [each.name for each in sheets if each.name not in names]
        record.leave_out("sheets", len(hidden), f"hidden in {path.name} ({', '.join(hidden)})")
    grids = {}
    for name in names:
        title = path.name if len(sheets) == 1 else f"sheet {name} of {path.name}"
        if rows := _rows(_sheet(workbook, name, title), title):
            show_percentages(rows, path, name, title, record)
            grids[name] = grid_of_values(rows, title)
    return grids, record


def _select_sheet(names: list[str], sheet: str | int, name: str) -> str:
    """A sheet by its name, in any letter case, or else by its number."""
    for fold in (str, lambda text: text.strip().casefold()):
        found = [candidate for candidate in names if fold(candidate) == fold(str(sheet))]
        if found and isinstance(sheet, str):
            return found[0]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(f"{name} has no sheet {sheet}. Its sheets, numbered from 1, are: {listing(names, 30)}.")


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
