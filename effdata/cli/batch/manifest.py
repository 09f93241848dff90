"""From the lines of a manifest to the arguments of ``effdata score``."""

import functools
import hashlib
import json
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from effdata._version import __version__
from effdata.cli.batch.job import Job, score_parser
from effdata.cli.output import tell
from effdata.core.errors import InputError
from effdata.core.record import file_sha256
from effdata.formats import FileOptions, read_table

FILE_COLUMNS = ("file", "path", "filename")
NAMES_A_FILE = {"file", "prior", "blur", "discrimination", "trials", "behavior", "input_names", "rename"}
YES, NO = {"yes", "true", "1", "y"}, {"no", "false", "0", "n"}


@dataclass(frozen=True)
class Manifest:
    """The jobs of a batch, and the manifest's other columns, which label them in the table."""

    jobs: list[Job]
    labels: pd.DataFrame
    inputs: set[Path]


def read_manifest(path: Path, out: Path, defaults: dict[str, Any], vector: str | None) -> Manifest:
    """One job for each line. Paths in it count from its folder; `defaults` fill its empty cells."""
    given = read_table(path, FileOptions())
    flags = {parameter.name: parameter for parameter in score_parser().params if parameter.name != "file"}
    roles = {column: _role(column) for column in given.frame}
    table = pd.DataFrame(
        {
            column: given.frame[column] if role in flags else given.labels(column)
            for column, role in roles.items()
        }
    ).reset_index(drop=True)
    if "file" not in roles.values():
        found = ", ".join(map(str, table.columns))
        raise InputError(
            f"{path.name} needs a column `file` with the path of each recording. It has: {found}."
        )
    if repeated := [role for role, count in Counter(roles.values()).items() if count > 1]:
        raise InputError(f"{path.name} has two columns for `{repeated[0]}`. Keep one.")
    labels = table[[column for column, role in roles.items() if role not in {"file", "name", *flags}]]
    if len(labels.columns):
        tell(f"Note: not flags of score, so copied into the table as labels: {', '.join(map(str, labels))}.")
    lines = [
        {roles[column]: text for column, cell in line.items() if (text := _text(cell))}
        for line in table.drop(columns=labels.columns).to_dict("records")
    ]
    checksum = functools.cache(_checksum)
    inputs = {path.resolve()}
    jobs = []
    for name, line in zip(_names(lines), lines, strict=True):
        located = {
            role: _located(role, str(text), Path.cwd()) for role, text in defaults.items() if text is not None
        }
        located |= {role: _located(role, text, path.parent) for role, text in line.items() if role != "name"}
        files = [file for _, file in located.values() if file is not None]
        inputs.update(files)
        values = {role: text for role, (text, _) in sorted(located.items())}
        jobs.append(_job(name, values, flags, [checksum(file) for file in sorted(files)], out, vector))
    return Manifest(jobs, labels, inputs)


def _job(
    name: str,
    values: dict[str, str],
    flags: dict[Any, Any],
    checksums: list[str],
    out: Path,
    vector: str | None,
) -> Job:
    slug = re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-")[:40]
    folder = out.resolve() / "recordings" / f"{slug}-{_digest(name)[:8]}"
    try:
        arguments = [
            word for role, text in values.items() if role != "file" for word in _words(flags[role], text)
        ]
    except ValueError as error:
        return Job(name, [], folder, "", vector, problem=str(error))
    if "file" not in values:
        return Job(name, [], folder, "", vector, problem="This line of the manifest names no file.")
    arguments = [values["file"], *arguments]
    return Job(name, arguments, folder, _digest([__version__, arguments, checksums, vector]), vector)


def _role(column: Any) -> str:
    role = re.sub(r"[\s-]+", "_", str(column).strip("- ").lower())
    return "file" if role in FILE_COLUMNS else role


def _text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _names(lines: list[dict[str, str]]) -> list[str]:
    """Each line's name, or else its file as written; repeats are numbered."""
    names: dict[str, None] = {}
    for line in lines:
        name = base = line.get("name") or line.get("file") or "unnamed"
        repeat = 1
        while name in names:
            repeat += 1
            name = f"{base} ({repeat})"
        names[name] = None
    return list(names)


def _located(role: str, text: str, base: Path) -> tuple[str, Path | None]:
    """`text` with the path in it (``PATH``, or ``kind:PATH,option=…``) made absolute, and that path."""
    if role not in NAMES_A_FILE:
        return text, None
    spec = re.fullmatch(r"([a-z-]{2,}:)?(.*?)((?:,\s*[\w-]+=.*)?)", text, re.DOTALL | re.IGNORECASE)
    assert spec is not None
    prefix, name, options = ("", text, "") if role == "file" else spec.groups("")
    try:
        path = (base / Path(name).expanduser()).resolve()
        if not path.exists():  # the manifest may have been written on Windows
            path = (base / Path(name.replace("\\", "/")).expanduser()).resolve()
        if role != "file" and not (name and path.exists() and (prefix or role != "prior")):
            return text, None
    except (OSError, RuntimeError, ValueError):  # not a usable path, which scoring that line will report
        return text, None
    return f"{prefix}{path}{options}", path


def _words(flag: Any, text: str) -> list[str]:
    """A cell as command-line words. A flag that repeats or takes two values has them apart by spaces."""
    option = flag.opts[0]
    if flag.is_flag:
        if text.lower() not in YES | NO:
            raise ValueError(f"{option} must be yes or no, not {text!r}.")
        return [option] if text.lower() in YES else list(flag.secondary_opts[:1])
    if flag.multiple:
        return [word for value in _split(text) for word in (option, value)]
    return [option, *(text.split() if flag.nargs > 1 else [text])]


def _split(text: str) -> list[str]:
    """Words, which quotes may hold together. A backslash is an ordinary letter, as on Windows."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    return list(words)


def _checksum(path: Path) -> str:
    """Of a file, or of the names and contents of a folder's files."""
    try:
        if not path.is_dir():
            return file_sha256(path) if path.is_file() else "missing"
        return _digest([(file.name, file_sha256(file)) for file in sorted(path.rglob("*")) if file.is_file()])
    except OSError:
        return "unreadable"


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
