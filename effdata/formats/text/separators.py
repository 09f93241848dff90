"""Which character separates the fields of a text file."""

import csv
import re
from itertools import groupby

from effdata.core.errors import InputError
from effdata.formats.text.numbers import is_missing, is_number
from effdata.formats.units import split_unit

ONE_COLUMN = "\x1f"
"""Stands for the separator of a file that has none."""

COMMENT = r"^(#|%|//|```\w*)"
_FIELDS_TRIED = 64
_CHARACTERS_TRIED = 5000
_BLANK_SEPARATED = re.compile(
    r'"((?:[^"]|"")*)"(?!\S)|\'([^\']*)\'(?!\S)|(\S+(?: [(\[][^)\]]{1,20}[)\]](?!\S))?)'
)


def split_on_blanks(line: str) -> list[str]:
    """Fields between runs of blanks; quotes hold a field together, and "CF (kHz)" is one field."""
    if re.search(r"[\"'(\[]", line) is None:
        return line.split()
    return [
        double.replace('""', '"') + single + bare for double, single, bare in _BLANK_SEPARATED.findall(line)
    ]


def find_separator(lines: list[str], decimal: str | None, name: str) -> str:
    """The separator that splits most lines and leaves the most text in whole numbers."""
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not re.match(COMMENT + r"(?!\w*[,;\t])", line.lstrip())] or lines
    with_digits = [line for line in lines if re.search(r"\d", line)]
    with_digits = with_digits if len(with_digits) > len(lines) / 3 else lines
    splits = {separator: _split(with_digits, separator) for separator in "\t;|, "}
    splits = {s: rows for s, rows in splits.items() if sum(len(row) > 1 for row in rows) > len(rows) / 2}
    marks = [separator for separator in splits if separator != " "]
    if not marks:
        return " " if splits and not _spaces_are_inside_numbers(lines) else ONE_COLUMN
    best = max(marks, key=lambda mark: (_digits_in_numbers(splits[mark]), _agreement(lines, mark)))
    if _blanks_beat(best, splits, lines):
        return " " if not _spaces_are_inside_numbers(lines) else ONE_COLUMN
    if best == "," and _is_one_column(lines, decimal, name):
        return ONE_COLUMN
    return best


def _split(lines: list[str], separator: str) -> list[list[str]]:
    lines = [line[:_CHARACTERS_TRIED] for line in lines]
    if separator == " ":
        return [split_on_blanks(line) for line in lines]
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]


def _digits_in_numbers(rows: list[list[str]]) -> int:
    cells = (cell.strip() for row in rows for cell in row[:_FIELDS_TRIED])
    return sum(len(cell) for cell in cells if is_number(cell))


def _agreement(lines: list[str], separator: str) -> tuple[int, int]:
    """The longest run of lines that split cleanly into the same number of fields, and how early it starts."""
    widths = [0 if '"' in "".join(row) else len(row) for row in _split(lines, separator)]
    runs = [list(run) for width, run in groupby(range(len(widths)), widths.__getitem__) if width > 1]
    return max(((len(run), -run[0]) for run in runs), default=(0, 0))


def _blanks_beat(mark: str, splits: dict[str, list[list[str]]], lines: list[str]) -> bool:
    """Whether a mark is only part of the values, as in "1,5 2,5", and blanks are what separates them."""
    if (
        " " not in splits
        or mark == "\t"
        or _digits_in_numbers(splits[" "]) <= _digits_in_numbers(splits[mark])
    ):
        return False
    marked = [[cell for cell in row[:_FIELDS_TRIED] if mark in cell] for row in splits[" "]]
    counts = [len(cells) for cells in marked if cells and all(map(is_number, cells))]
    decimal = len(counts) > sum(map(bool, marked)) / 2
    if sum(any(cell.endswith(mark) for cell in cells) for cells in marked) > len(marked) / 2:
        return False
    blanks, marks = _agreement(lines, " "), _agreement(lines, mark)
    has_header = not re.search(r"\d,\d", lines[-marks[1]])
    return blanks > marks or (decimal and (max(counts) > 1 or (blanks[0] == marks[0] and not has_header)))


def _spaces_are_inside_numbers(lines: list[str]) -> bool:
    """Whether this is one column of "1 200" or "12 kHz" under a heading."""
    if len(lines) < 2 or " " in split_unit(lines[0].strip())[0] or is_number(lines[0].strip()):
        return False
    return all(is_number(line.strip()) or is_missing(line.strip()) for line in lines[1:])


def _is_one_column(lines: list[str], decimal: str | None, name: str) -> bool:
    """Whether lines such as "12,5" hold one number each rather than two."""
    lines = [line.strip() for line in lines]
    numeric = [i for i, line in enumerate(lines) if is_number(line) and re.fullmatch(r"[^.,]*,?[^.,]*", line)]
    if len(numeric) < len(lines) / 3:
        return False
    body = [line for line in lines[numeric[0] : numeric[-1] + 1] if not is_missing(line)]
    if len(body) > len(numeric) or any(
        re.fullmatch(r"[-+\d.,eE ]+", line) for line in set(lines) - set(body)
    ):
        return False
    if numeric[0] > 0 and not is_missing(above := lines[numeric[0] - 1]):
        return len(_split([split_unit(above)[0]], ",")[0]) == 1
    if decimal is not None:
        return decimal == "," or not all("," in line for line in body)
    if any(re.search(r",0\d|^[^,]*$", line) for line in body):
        return True
    raise InputError(
        f'{name} has no header, and a line such as "{body[0]}" could be one number or two.\n'
        "Give --decimal comma for one column, or --separator comma for two."
    )
