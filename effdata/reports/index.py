"""One page that sums up several results and links to their reports."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from effdata.core.atomic import atomic_path
from effdata.reports.page import render

if TYPE_CHECKING:
    from effdata.reports.images import Image


@dataclass(frozen=True)
class Entry:
    """One recording on an index page."""

    name: str
    text: str  # the verdict, or why the recording could not be scored
    failed: bool = False
    link: str = ""
    rows: list[dict[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    images: list[Image] = field(default_factory=list)


def write_index(path: Path, title: str, lead: str, entries: Iterable[Entry]) -> Path:
    """Write the index page."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(render("index.html", title=title, lead=lead, entries=entries))
    return path
