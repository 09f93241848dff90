"""Reading the files that a SPEC names, with messages that speak of its options rather than of flags."""

import re
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.keywords import PROSE
from effdata.core.record import Record
from effdata.core.wording import listing
from effdata.environment.spec import Spec
from effdata.formats import (
    ROW_NAMES,
    Contents,
    FileOptions,
    Matrix,
    Table,
    counts_rows,
    is_number,
    read_contents,
)
from effdata.formats.in_memory import as_table, matrix_of_table
from effdata.formats.units import unit_factor
from effdata.formats.variables import find_variable, leaf, parent_of
from effdata.formats.where import matching, parse_conditions

FILE_OPTIONS = tuple(option.name for option in fields(FileOptions))
PERCENT = ("%", "percent")
TABLE_OPTIONS = ("where", "transpose", "unit", *FILE_OPTIONS)
_FLAG = re.compile(
    rf"""--(where|{"|".join(FILE_OPTIONS)})\b(?: ("[^"]*"|'[^']*'|(?!(?:{"|".join(sorted(PROSE))}) )[\w./-]*\w))?"""
)


@contextmanager
def speaking_of(spec: Spec) -> Iterator[None]:
    """Reword the errors of `effdata.formats`, which name flags, to name the options of a SPEC."""
    try:
        yield
    except InputError as error:
        message, flags = _FLAG.subn(_as_option, str(error))
        if flags:
            message += (
                f"\nSuch an option follows the path after a comma: {spec.name}:{spec.target},OPTION=VALUE"
            )
        raise InputError(message) from None


def open_file(spec: Spec, path: Path | None = None) -> Contents:
    """The contents of the SPEC's file, or of one file in its folder, under its file options."""
    given: dict[str, Any] = {key: spec.options[key] for key in FILE_OPTIONS if key in spec.options}
    with speaking_of(spec):
        contents = read_contents(path or spec.path, FileOptions(**given))
    for record in (contents.record, *(table.record for table in contents.tables.values())):
        record.notes[:] = [_FLAG.sub(_as_option, note) for note in record.notes]
    return contents


def read_rows(spec: Spec, roles: dict[str, str], contents: Contents) -> Table:
    """The table in which `choose_columns` will look for the roles, cut down to the rows that `where` keeps."""
    with speaking_of(spec):
        lists = _lists_for(spec, roles, contents)
        table = contents.table_of_lists(lists) if lists else contents.table(_table_for(spec, roles, contents))
        one_row = len(table.frame) == 1 and all(isinstance(column, int) for column in table.frame)
        if spec.switch("transpose") or (one_row and "transpose" not in spec.options):
            table = _transposed(table)
        return kept_rows(table, spec)


def _lists_for(spec: Spec, roles: dict[str, str], contents: Contents) -> list[str]:
    """The lists that the options name, or else that have a role's usual name, and others as long beside them."""
    lists = contents.lists()
    named = [
        key for role in roles if role in spec.options and (key := find_variable(lists, spec.options[role]))
    ]
    usual = [k for k in lists if any(re.fullmatch(p, leaf(k), re.I) for p in roles.values())]
    groups = {(parent_of(key), len(contents.items[key])) for key in named or usual}
    if len({length for _, length in groups}) > 1 and named:
        raise InputError(f"The lists of {contents.name} differ in length: {contents.describe(named)}.")
    if not named and (len(groups) > 1 or contents.tables):
        return []
    chosen = [key for key in lists if (parent_of(key), len(contents.items[key])) in groups]
    return chosen if named or len(chosen) >= len(roles) else []


def _table_for(spec: Spec, roles: dict[str, str], contents: Contents) -> str | None:
    """The one sheet or table that has every column that the options name."""
    names = [spec.options[role] for role in roles if role in spec.options]
    fits = [key for key, table in contents.tables.items() if all(table.find(n) is not None for n in names)]
    return fits[0] if len(fits) == 1 else None


def _transposed(table: Table) -> Table:
    matrix = matrix_of_table(table)
    frame = pd.DataFrame(matrix.values.T, columns=matrix.row_names)
    if matrix.column_names and all(map(is_number, matrix.column_names)):  # a first row taken for a header
        corner = table.heading(table.frame.columns[0]) if matrix.row_names else "header"
        frame.insert(0, corner, matrix.column_names, allow_duplicates=True)
    return replace(as_table(frame, table.name), record=matrix.record)


def kept_rows(table: Table, spec: Spec) -> Table:
    """The rows that pass every `where` of the SPEC."""
    for name, wanted in parse_conditions(spec.where).items():
        column = find_column(table, name, "where")
        keep = matching(table.labels(column), wanted)
        if not keep.any():
            raise InputError(
                f"No row of {table.name} passes where= on column {name}, whose values are: "
                f"{listing(table.frame[column].dropna().unique(), 12)}."
            )
        table.record.leave_out("rows", np.sum(~keep), f"where= on column {name} of {table.name}")
        bounds = {key: signs[keep] for key, signs in table.bounds.items() if signs[keep].any()}
        table = replace(table, frame=table.frame[keep], bounds=bounds)
    return table


def unit_of(table: Table, column: Hashable, spec: Spec) -> str:
    own, given = table.units.get(column, ""), spec.options.get("unit", "")
    if unit_factor(own, given) != 1:
        table.record.notes.append(
            f"{table.name} gives {column} in {own}, but unit={given} overrules that, and nothing was converted. "
            f"If the values are in {own}, leave unit= out."
        )
    return given or own


def _as_option(flag: re.Match[str]) -> str:
    return f"{flag[1]}={(flag[2] or '').strip(chr(34) + chr(39))}"


def files_of(spec: Spec, suffixes: Collection[str], record: Record) -> list[Path]:
    """The files of a folder and its subfolders that have these suffixes, in order; or the one file named."""
    if spec.path.is_file():
        return [spec.path]
    if not spec.path.is_dir():
        raise InputError(f"There is no file or folder {spec.target}, which the prior {spec.name}: names.")
    files = [
        path
        for path in sorted(spec.path.rglob("*"))
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(spec.path).parts)
    ]
    wanted = [path for path in files if path.suffix.lower() in suffixes]
    if not wanted:
        raise InputError(f"{spec.target} has no file that {spec.name}: reads ({', '.join(suffixes)}).")
    others = [path.name for path in files if path.suffix.lower() not in suffixes]
    record.leave_out("files", len(others), f"of a type that {spec.name}: does not read ({listing(others)})")
    return wanted


def choose_columns(table: Table, spec: Spec, roles: dict[str, str]) -> list[Hashable]:
    """A numeric column for each role: the one its option names, one whose name fits, or the rest in order.

    `roles` maps each option to a pattern for the headings that it usually has.
    """
    free = [column for column in table.frame if column != ROW_NAMES and table.is_numeric(column)]
    chosen = {role: find_column(table, spec.options[role], role) for role in roles if role in spec.options}
    for role, pattern in roles.items():
        fits = [c for c in table.frame if c not in chosen.values() and re.fullmatch(pattern, str(c), re.I)]
        if role not in chosen and len(fits) == 1:
            chosen[role] = fits[0]
    free = [column for column in free if column not in chosen.values()]
    open_roles = [role for role in roles if role not in chosen]
    if open_roles:
        _check_passed_over(table, [c for c in table.frame if c not in chosen.values()], open_roles[0])
    if open_roles and len(free) != len(open_roles):
        problem = f" ({next(iter(table.problems.values()))})" if table.problems else ""
        raise InputError(
            f"{table.name} has {len(free)} columns of numbers{problem} where the prior needs "
            f"{len(open_roles)}. Its columns are: {listing(map(table.heading, table.frame), 12)}.\n"
            f"Choose by name or by number: {spec.adding(','.join(f'{role}=NAME' for role in open_roles))}"
        )
    chosen |= dict(zip(open_roles, free, strict=False))
    if len(open_roles) > 1 and isinstance(free[0], str):
        taken = ",".join(f"{role}={chosen[role]}" for role in open_roles)
        table.record.notes.append(
            f"The columns of {table.name} were taken in order, as {taken}. If that is wrong, name them in that way."
        )
    for column in chosen.values():
        if column in table.bounds:
            raise InputError(
                f"Column {table.heading(column)} of {table.name} holds bounds such as '>100', "
                "and a prior needs exact values. Correct or remove those rows."
            )
    return [chosen[role] for role in roles]


def _check_passed_over(table: Table, columns: list[Hashable], role: str) -> None:
    """One typo makes text of a column of numbers, and another column would then take its role."""
    numeric = [column for column in columns if table.is_numeric(column)]
    for column in columns:
        if column in (*numeric, ROW_NAMES):
            continue
        if pd.to_numeric(table.frame[column].dropna(), errors="coerce").notna().mean() > 0.5:
            problem = (
                f"Column {table.heading(column)} of {table.name} is mostly numbers, but "
                f"{table.problems.get(column, 'not all')}, so it was passed over. Correct the cell, or name the "
                f"column to use with {role}=NAME."
            )
            if len(numeric) == 1 and counts_rows(table.frame[numeric[0]]):
                raise InputError(problem)
            table.record.doubts.append(problem)


def find_column(table: Table, name: str, role: str) -> Hashable:
    """A column by its heading, by the path of the list that it was, or by its number."""
    columns, column = list(table.frame), None
    if any(isinstance(column, str) for column in columns):
        column = table.find(name) or table.find(re.split("[./]", name)[-1])
        column = column or find_variable([c for c in columns if isinstance(c, str)], name)
    if column is None and name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    if column is None:
        raise InputError(
            f"{table.name} has no column {name} for {role}=. It has {len(columns)}, numbered from 1: "
            f"{listing(map(table.heading, columns), 12)}."
        )
    return column


def matrix_in(spec: Spec) -> Matrix:
    contents = open_file(spec)
    with speaking_of(spec):
        return contents.matrix()
