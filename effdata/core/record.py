"""Provenance that travels from file to dataset to result."""

import hashlib
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import xarray as xr

from effdata.core.attrs import get_attr, set_attr


@dataclass
class Record:
    """What was read, what was left out, what was assumed and what was done.

    `notes` are sentences for the user; `methods` are sentences for a paper's methods section. `doubts` are
    notes about the input that could overturn a result, so they also stand in its finding and its verdict.
    """

    notes: list[str] = field(default_factory=list)
    left_out: list[dict[str, Any]] = field(default_factory=list)
    sources: list[dict[str, str]] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def leave_out(self, what: str, count: int, why: str) -> None:
        """Count things that were not used, as in ``leave_out("cells", 3, "no preferred value")``."""
        if count:
            self.left_out.append({"what": what, "count": int(count), "why": why})

    def add_source(self, name: str, sha256: str) -> None:
        """Name an input by its file name (not its folder) and checksum."""
        source = {"name": name, "sha256": sha256}
        if source not in self.sources:
            self.sources.append(source)

    def add_file(self, path: str | os.PathLike[str]) -> None:
        """Name a file as an input."""
        self.add_source(Path(path).name, file_sha256(path))

    def extend(self, other: "Record") -> "Record":
        """Add the entries of `other` that this record lacks, and return this record."""
        for part in fields(self):
            ours = getattr(self, part.name)
            ours.extend([entry for entry in getattr(other, part.name) if entry not in ours])
        return self

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Record":
        """A copy of the record stamped on a dataset or result; empty if it has none."""
        record = cls()
        for part in fields(cls):
            stored = get_attr(dataset, part.name, [])
            entries = stored if isinstance(stored, list) else [str(stored)]
            wanted = str if part.name in ("notes", "methods", "doubts") else dict
            setattr(record, part.name, [entry for entry in entries if isinstance(entry, wanted)])
        return record

    def stamp(self, dataset: xr.Dataset) -> xr.Dataset:
        """Write this record into the attributes of `dataset`, and return `dataset`."""
        for part in fields(self):
            set_attr(dataset, part.name, getattr(self, part.name))
        return dataset

    def sentences(self) -> list[str]:
        """Everything the user should be told: what was left out, then the doubts and the notes."""
        return [*map(left_out_sentence, self.left_out), *dict.fromkeys([*self.doubts, *self.notes])]


def left_out_sentence(entry: dict[str, Any]) -> str:
    """One entry of `Record.left_out` in words."""
    what = entry["what"]
    if entry["count"] == 1 and " " not in what:
        what = what[:-3] + "y" if what.endswith("ies") else what.removesuffix("s")
    return f"Left out {entry['count']:,} {what}: {entry['why'].rstrip('.')}."


def file_sha256(path: str | os.PathLike[str]) -> str:
    """The SHA-256 checksum of a file."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
