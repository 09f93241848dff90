"""One page that sums up several results and links to their reports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr

from effdata.core.atomic import atomic_path
from effdata.reports.folder import PAGE, write_report
from effdata.reports.images import Image
from effdata.reports.page import render
from effdata.reports.tables import heading, metric_rows


@dataclass(frozen=True)
class Entry:
    """One recording on an index page."""

    name: str
    text: str  # the verdict, or why the recording could not be scored
    failed: bool = False
    link: str = ""
    rows: list[dict[str, str]] = field(default_factory=list)
    images: list[Image] = field(default_factory=list)


def entry_for(name: str, result: xr.Dataset, link: str, images: Iterable[Image] = ()) -> Entry:
    """The verdict and headline scores of `result`."""
    rows = [row for row in metric_rows(result) if row["headline"]]
    return Entry(name, result.attrs["verdict"], link=link, rows=rows, images=list(images))


def write_index(path: Path, title: str, lead: str, entries: Iterable[Entry]) -> Path:
    """Write the index page."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(render("index.html", title=title, lead=lead, entries=entries))
    return path


def report_together(results: Mapping[str, xr.Dataset], folder: Path, title: str, vector: str) -> Path:
    """Write each result's report into a subfolder of its name, and a page over them all."""
    entries = [
        entry_for(heading(result), result, f"{name}/{PAGE}", write_report(result, folder / name, vector)[:2])
        for name, result in results.items()
    ]
    return write_index(folder / PAGE, title, "Each heading links to a full report.", entries)
