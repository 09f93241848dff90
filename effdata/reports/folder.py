"""The report folder: page, saved result, tables and figures, put in place only when all are ready."""

import operator
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import xarray as xr

from effdata.core.atomic import replace_together, scratch_folder, writing
from effdata.core.attrs import get_attr
from effdata.core.checks import check_choice, check_sampling
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record, file_sha256
from effdata.core.results import check_result, is_whole, summary
from effdata.core.tables import heading, headline_rows
from effdata.io.exports import write_csv, write_export
from effdata.io.results import load_result, save_result
from effdata.plots.catalogue import FIGURES, figures_for
from effdata.reports.images import Image, drawn
from effdata.reports.index import Entry, write_index
from effdata.reports.page import report_page
from effdata.stats.parallel import parallel_map

PAGE = "report.html"
SAVED = "results.nc"
VECTOR_FORMATS = ("svg", "pdf")


@public
def report(
    result: xr.Dataset | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    vector: str = "svg",
    jobs: int = 1,
) -> Path:
    """Write report.html, results.nc, summary.csv and figures/ into `folder`, and return the page's path.

    An earlier report in the folder stays whole until this one is ready, and no input is ever overwritten.
    The text of vector figures can be edited.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result, or the file that one was saved in.

    Returns
    -------
    pathlib.Path
        The path of report.html.

    Examples
    --------
    >>> effdata.report(effdata.estimate_prior("norm"), "report").name
    'report.html'
    """
    vector, in_place = check_choice("--vector", vector, VECTOR_FORMATS), False
    if isinstance(result, str | os.PathLike):
        result, in_place = load_result(result), Path(result).resolve() == (Path(folder) / SAVED).resolve()
    check_result(result)
    if not is_whole(result):
        raise InputError("A report needs the whole result, and some metrics have been taken out of this one.")
    check_sampling(0, 0, jobs)
    with _staged(Path(folder)) as stage:
        stage.add({"": result}, vector, jobs, save=not in_place)
    return Path(folder) / PAGE


def report_together(
    results: Mapping[str, xr.Dataset], folder: Path, title: str, vector: str, jobs: int = 1
) -> Path:
    """Write each result's report into a subfolder of its name, and a page over them all."""
    with _staged(folder) as stage:
        images = stage.add(results, vector, jobs)
        entries = [
            Entry(
                heading(result),
                result.attrs["verdict"],
                link=f"{name}/{PAGE}",
                rows=headline_rows(result),
                images=images[name][:2],
            )
            for name, result in results.items()
        ]
        write_index(stage.new / PAGE, title, "Each heading links to a full report.", entries)
    return folder / PAGE


@dataclass
class _Stage:
    """Files that are written under `new` and are to take the same places under `folder`."""

    folder: Path
    new: Path
    outdated: list[Path] = field(default_factory=list)  # the figures that an earlier report may have left
    input_checksums: set[str] = field(default_factory=set)

    def add(
        self, results: Mapping[str, xr.Dataset], vector: str, jobs: int, save: bool = True
    ) -> dict[str, list[Image]]:
        """Write each report into the subfolder of its name, and return their figures."""
        tasks: list[tuple[str, Callable[[], Image | None]]] = []
        for name, result in results.items():
            (self.new / name / "figures").mkdir(parents=True)
            tasks += [(name, partial(save_result, result, self.new / name / SAVED))] * save
            tasks += [(name, partial(drawn, spec, result, vector)) for spec in figures_for(result)]
        done = parallel_map(operator.call, [task for _, task in tasks], jobs, "Drawing figures", slow=True)
        images: dict[str, list[Image]] = {name: [] for name in results}
        for (name, _), image in zip(tasks, done, strict=True):
            images[name] += [image] if image else []
        for name, result in results.items():
            _write_files(result, images[name], vector, self.new / name)
            if ((folder := self.folder / name) / PAGE).exists():
                ends = ("png", *VECTOR_FORMATS)
                self.outdated += [
                    folder / "figures" / f"{figure}.{end}" for figure in FIGURES for end in ends
                ]
            self.input_checksums |= {entry["sha256"] for entry in Record.of(result).sources}
        return images

    def changes(self) -> dict[Path, Path | None]:
        """What replaces each file of the folder; pages come last."""
        files = sorted(filter(Path.is_file, self.new.rglob("*")), key=lambda path: path.name == PAGE)
        changes: dict[Path, Path | None] = dict.fromkeys(filter(Path.exists, self.outdated))
        changes |= {self.folder / path.relative_to(self.new): path for path in files}
        for target in changes:
            if target.is_dir():
                raise InputError(f"Cannot write {target}: it is a folder. Choose another --out.")
            with writing(target):
                if target.exists() and file_sha256(target) in self.input_checksums:
                    raise InputError(
                        f"The report would overwrite {target}, one of its inputs. Choose another --out."
                    )
        return changes


@contextmanager
def _staged(folder: Path) -> Iterator[_Stage]:
    with writing(folder), scratch_folder(folder) as scratch:
        stage = _Stage(folder, scratch / "new")
        yield stage
        replace_together(stage.changes(), scratch)


def _write_files(result: xr.Dataset, images: list[Image], vector: str, folder: Path) -> None:
    for image in images:
        (folder / "figures" / f"{image.name}.png").write_bytes(image.png)
        (folder / "figures" / f"{image.name}.{vector}").write_bytes(image.vector)
    write_csv(summary(result).reset_index(), folder / "summary.csv")
    for name, variables in get_attr(result, "exports").items():
        write_export(result, variables, folder / Path(name).name)
    (folder / PAGE).write_bytes(report_page(result, images))
