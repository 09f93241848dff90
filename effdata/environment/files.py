"""Reading the files that a SPEC names, with messages that speak of its options rather than of flags."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import TypeVar

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.environment.spec import Spec
from effdata.formats import ROW_NAMES, FileOptions, Table

T = TypeVar("T")
FILE_OPTIONS = tuple(option.name for option in fields(FileOptions))
_FLAG = re.compile(
    rf"""--({"|".join(FILE_OPTIONS)})\b(?: ("[^"]*"|'[^']*'|(?!takes|is\b|to\b|if\b|or\b)[\w./-]*\w))?"""
)


def read(reader: Callable[[Path, FileOptions], T], spec: Spec, path: Path | None = None) -> T:
    """Call one of the readers of `effdata.formats` with the file options of a SPEC."""
    given = {key: spec.options[key] for key in FILE_OPTIONS if key in spec.options}
    try:
        part = reader(path or spec.path, FileOptions(**given))  # type: ignore[arg-type]
    except InputError as error:
        message, flags = _FLAG.subn(_as_option, str(error))
        if flags:
            message += (
                f"\nSuch an option follows the path after a comma: {spec.name}:{spec.target},OPTION=VALUE"
            )
        raise InputError(message) from None
    record: Record = part.record  # type: ignore[attr-defined]
    record.notes[:] = [_FLAG.sub(_as_option, note) for note in record.notes]
    return part


def _as_option(flag: re.Match[str]) -> str:
    return f"{flag[1]}={(flag[2] or '').strip(chr(34) + chr(39))}"


def files_in(spec: Spec, suffixes: Collection[str], record: Record) -> list[Path]:
    """The files of a folder and its subfolders that have these suffixes, in order; or the one file named."""
    if spec.path.is_file():
        return [spec.path]
    if not spec.path.is_dir():
        raise InputError(f"There is no file or folder {spec.target}, which the prior {spec.name}: names.")
    files = [
        path
        for path in sorted(spec.path.rglob("*"))
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(spec.path).parts)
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
    chosen = {role: _named_column(table, spec, role) for role in roles if role in spec.options}
    for role, pattern in roles.items():
        fits = [c for c in table.frame if c not in chosen.values() and re.fullmatch(pattern, str(c), re.I)]
        if role not in chosen and len(fits) == 1:
            chosen[role] = fits[0]
    free = [column for column in free if column not in chosen.values()]
    open_roles = [role for role in roles if role not in chosen]
    if open_roles and len(free) != len(open_roles):
        problem = f" ({next(iter(table.problems.values()))})" if table.problems else ""
        raise InputError(
            f"{table.name} has {len(free)} columns of numbers{problem} where the prior needs "
            f"{len(open_roles)}. Its columns are: {listing(map(table.heading, table.frame), 12)}.\n"
            f"Choose by name or by number: {spec.name}:{spec.target},"
            + ",".join(f"{role}=NAME" for role in open_roles)
        )
    chosen |= dict(zip(open_roles, free, strict=False))
    for column in chosen.values():
        if column in table.bounds:
            raise InputError(
                f"Column {table.heading(column)} of {table.name} holds bounds such as '>100', "
                "and a prior needs exact values. Correct or remove those rows."
            )
    return [chosen[role] for role in roles]


def _named_column(table: Table, spec: Spec, role: str) -> Hashable:
    name, columns = spec.options[role], list(table.frame)
    column = table.find(name) if any(isinstance(column, str) for column in columns) else None
    if column is None and name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    if column is None:
        raise InputError(
            f"{table.name} has no column {name} for {role}=. It has {len(columns)}, numbered from 1: "
            f"{listing(map(table.heading, columns), 12)}."
        )
    return column


def listing(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    names = list(names)
    return ", ".join(map(str, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")
