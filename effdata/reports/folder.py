"""The report folder: page, saved result, tables and figures, put in place only when all are ready."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from effdata.core.atomic import writing
from effdata.core.attrs import get_attr
from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.progress import track
from effdata.core.record import Record, file_sha256
from effdata.core.results import check_result, summary
from effdata.io.exports import write_csv, write_export
from effdata.io.netcdf import load_result, save_result
from effdata.plots.catalogue import FIGURES, figures_for
from effdata.reports.images import Image, drawn
from effdata.reports.index import Entry, write_index
from effdata.reports.page import report_page
from effdata.reports.tables import heading, headline_rows

PAGE = "report.html"
SAVED = "results.nc"
VECTOR_FORMATS = ("svg", "pdf")


def report(
    result: xr.Dataset | str | os.PathLike[str], folder: str | os.PathLike[str], *, vector: str = "svg"
) -> Path:
    """Write report.html, results.nc, summary.csv and figures/ into `folder`, and return the page's path.

    `result` may be the path of a saved result. Figures are PNG and `vector` (svg or pdf), with editable text.
    An earlier report in the folder stays whole until this one is ready, and no input is ever overwritten.
    """
    _write_report(result, Path(folder), vector)
    return Path(folder) / PAGE


def report_together(results: Mapping[str, xr.Dataset], folder: Path, title: str, vector: str) -> Path:
    """Write each result's report into a subfolder of its name, and a page over them all."""
    entries = [
        Entry(
            heading(result),
            result.attrs["verdict"],
            link=f"{name}/{PAGE}",
            rows=headline_rows(result),
            images=_write_report(result, folder / name, vector)[:2],
        )
        for name, result in results.items()
    ]
    return write_index(folder / PAGE, title, "Each heading links to a full report.", entries)


def _write_report(source: xr.Dataset | str | os.PathLike[str], folder: Path, vector: str) -> list[Image]:
    """Do the work of `report`, and return the figures."""
    vector = check_choice("--vector", vector, VECTOR_FORMATS)
    if isinstance(source, str | os.PathLike):
        result, in_place = load_result(source), Path(source).resolve() == (folder / SAVED).resolve()
    else:
        check_result(source)
        result, in_place = source, False
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            stage = Path(scratch)
            images = [drawn(spec, result, vector) for spec in track(figures_for(result), "Drawing figures")]
            _stage(result, images, vector, stage)
            if not in_place:
                save_result(result, stage / SAVED)
            _publish(stage, folder, {entry["sha256"] for entry in Record.of(result).sources})
    return images


def _stage(result: xr.Dataset, images: list[Image], vector: str, stage: Path) -> None:
    (stage / "figures").mkdir()
    for image in images:
        (stage / "figures" / f"{image.spec.name}.png").write_bytes(image.png)
        (stage / "figures" / f"{image.spec.name}.{vector}").write_bytes(image.vector)
    write_csv(summary(result).reset_index(), stage / "summary.csv")
    for name, variables in get_attr(result, "exports").items():
        write_export(result, variables, stage / Path(name).name)
    (stage / PAGE).write_bytes(report_page(result, images))


def _publish(stage: Path, folder: Path, input_checksums: set[str]) -> None:
    """Move the staged files into place, and clear out the figures of an earlier report."""
    moves = {folder / path.relative_to(stage): path for path in stage.rglob("*") if path.is_file()}
    ours = {folder / "figures" / f"{spec.name}.{end}" for spec in FIGURES for end in ("png", *VECTOR_FORMATS)}
    stale = ours - set(moves) if (folder / PAGE).exists() else set()
    for target in [*moves, *stale]:
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder. Choose another --out.")
        if target.exists() and file_sha256(target) in input_checksums:
            raise InputError(f"The report would overwrite {target}, one of its inputs. Choose another --out.")
    (folder / "figures").mkdir(exist_ok=True)
    for target in sorted(moves, key=lambda path: path.name == PAGE):
        moves[target].replace(target)
    for target in stale:
        target.unlink(missing_ok=True)
