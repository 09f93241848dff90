"""The catalogue of real datasets and of the files they are made of."""

import csv
import tomllib
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from typing import Any

from effdata.core.errors import InputError


@dataclass(frozen=True)
class File:
    """A file as its owner published it: `name` is ours, `path` theirs."""

    name: str
    repository: str
    commit: str
    path: str
    sha256: str
    size: int


@dataclass(frozen=True)
class Entry:
    """One dataset; catalogue.toml explains the fields."""

    name: str
    title: str
    credit: str
    licence: str
    files: list[File]
    remark: str = ""
    recording: str = ""
    reading: dict[str, Any] = field(default_factory=dict)
    prior: str = ""
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        return str(self.reading.get("kind", ""))

    @property
    def megabytes(self) -> float:
        return sum(file.size for file in self.files) / 1e6


@cache
def entries() -> dict[str, Entry]:
    lines = _text("files.tsv").splitlines()[1:]
    published = [File(n, r, c, p, h, int(size)) for n, r, c, p, h, size in csv.reader(lines, delimiter="\t")]
    found = {}
    for name, facts in tomllib.loads(_text("catalogue.toml")).items():
        patterns = facts.pop("files")
        chosen = [file for file in published if any(fnmatchcase(file.name, pattern) for pattern in patterns)]
        found[name] = Entry(name, files=chosen, **facts)
    return found


def entry(name: str) -> Entry:
    try:
        return entries()[name.strip().lower().replace("_", "-")]
    except KeyError:
        raise InputError(f"There is no dataset {name}. There are: {', '.join(entries())}.") from None


def _text(name: str) -> str:
    return files("effdata.datasets").joinpath(name).read_text(encoding="utf-8")
