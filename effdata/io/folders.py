"""A folder with a file of trials for each cell, as one long table."""

import hashlib
import os
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.wording import listing
from effdata.formats import Contents, Table, frame_of, is_numeric_array, leaf, read_contents, read_table
from effdata.formats.units import convert
from effdata.io import roles
from effdata.io.cells import repeated
from effdata.io.job import Job

SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet"}
SUFFIXES |= {".mat", ".npz", ".npy", ".h5", ".nc"}


def folder_at(source: Any) -> Path | None:
    """The folder that a source names, if it names one."""
    folder = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    return folder if folder is not None and os.path.isdir(folder) else None  # noqa: PTH112 (never raises)


def files_in(folder: Path) -> list[Path]:
    """The visible files of a folder, in name order."""
    try:
        return sorted(
            path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))
        )
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None


def table_of_folder(folder: Path, job: Job) -> Table:
    """The rows of every file, under a column `cell` that holds the name of the file."""
    job = replace(job, record=Record())  # the table carries its own record
    files = files_in(folder)
    paths = [path for path in files if path.suffix.lower() in SUFFIXES]
    if not paths:
        raise InputError(
            f"The folder {job.name} has no tables. It has: {listing(f.name for f in files) or 'nothing'}."
        )
    check_limit("cells", len(paths), job.name)
    check_limit("file_bytes", sum(path.stat().st_size for path in paths), job.name)
    tables = _alike(_read_all(paths, job), job)
    others = [path.name for path in files if path.suffix.lower() not in SUFFIXES]
    job.record.leave_out("files", len(others), f"not a table ({listing(others, 3)})")
    check_one_file_each(tables, job)
    job.record.extend(record_of_files({path: table.record for path, table in tables.items()}, job.name))
    if len(tables) < len(paths) / 2 + 1 < len(paths):
        job.doubt(f"Only {len(tables):,} of the {len(paths):,} tables in {job.name} could be used.")
    return replace(_join(tables, job), record=job.record)


def check_one_file_each(paths: Iterable[Path], job: Job) -> None:
    if len(twice := repeated(np.array([path.stem for path in paths]))):
        raise InputError(
            f"{job.name} has more than one file for the cell {listing(twice, 5)}. Keep one of each."
        )


def record_of_files(records: dict[Path, Record], name: str) -> Record:
    """One checksum for a folder's files, their first notes, and the totals of what they left out."""
    whole, digest, counts = Record(), hashlib.sha256(), Counter[str]()
    for path, record in records.items():
        digest.update("".join(f"{source['sha256']}  {path.name}\n" for source in record.sources).encode())
        whole.notes += [note for note in record.notes[:1] if len(whole.notes) < 3]
        for entry in record.left_out:
            counts[entry["what"]] += entry["count"]
    for what, count in counts.items():
        whole.leave_out(what, count, "in the files of the folder, and not part of their tables")
    whole.add_source(f"{name}/ ({len(records):,} files)", digest.hexdigest())
    return whole


def _read_all(paths: list[Path], job: Job) -> dict[Path, Table]:
    tables, failures = {}, {}
    for path in track(paths, "Reading cells"):
        try:
            tables[path] = _table_in(read_contents(path, job.options.of_file()), job)
        except InputError as error:
            failures[path.name] = str(error)
    if len(failures) > len(tables):
        raise InputError(
            f"Most files in {job.name} cannot be read as tables. {next(iter(failures.values()))}"
        )
    job.record.leave_out("files", len(failures), f"unreadable ({listing(failures, 5)})")
    return tables


def _table_in(contents: Contents, job: Job) -> Table:
    """One cell's trials. Among arrays, those with the roles of stimulus and response; else the largest set of lists."""
    arrays = {key: item for key, item in contents.items.items() if is_numeric_array(item) and item.ndim}
    if contents.tables or len(arrays) < 2:
        return contents.table()
    keys = {leaf(key): key for key in arrays}
    shown, responses = job.stimuli_among(keys), job.playing("response", keys, "tuning")
    lists = contents.lists()
    if len(responses) == 1 and (response := np.asarray(arrays[keys[responses[0]]])).ndim == 2:
        columns = {responses[0]: response.ravel()}
        for name in shown:
            values = np.asarray(arrays[keys[name]])
            if values.shape == response.shape[:1] and values.shape != response.shape[1:]:
                values = values[:, None]
            elif values.shape == response.shape[:1]:
                raise InputError(
                    f"{responses[0]} in {contents.name} is square, so its repeats cannot be told from {name}."
                )
            if values.shape in (response.shape, response.shape[1:], (len(response), 1)):
                columns[name] = np.broadcast_to(values, response.shape).ravel()
        frame = frame_of(columns, {name: arrays[key] for name, key in keys.items()})
        return replace(read_table(frame), record=contents.record)
    sizes = Counter(len(contents.items[key]) for key in lists)
    size = len(arrays[keys[responses[0]]]) if responses else max(sizes, key=sizes.__getitem__, default=0)
    if sizes[size] < 2:
        return contents.table()
    return contents.table_of_lists([key for key in lists if len(contents.items[key]) == size])


def _alike(tables: dict[Path, Table], job: Job) -> dict[Path, Table]:
    """The tables that have the columns which most of them share."""
    having = Counter(name for table in tables.values() for name in set(map(roles.key, table.frame)))
    usual = {name for name, count in having.items() if count > len(tables) / 2}
    kept = {
        path: table
        for path, table in tables.items()
        if len(usual & set(map(roles.key, table.frame))) >= min(2, len(usual))
    }
    if not usual:
        raise InputError(
            f"The files in {job.name} have different columns, so it is not a folder with a file per cell. "
            f"Name one of its files: {listing(path.name for path in tables)}."
        )
    odd = [path.name for path in tables if path not in kept]
    job.record.leave_out("files", len(odd), f"without the columns of the others ({listing(odd, 5)})")
    return kept


def _join(tables: dict[Path, Table], job: Job) -> Table:
    names: dict[str, Hashable] = {}
    units: dict[Hashable, str] = {}
    frames = []
    for path, table in tables.items():
        if any(signs.any() for signs in table.bounds.values()):
            raise InputError(
                f"{path.name} holds bounds such as >100, which trials cannot be. Give their values."
            )
        columns = {}
        for column in table.frame:
            name = names.setdefault(roles.key(column), column)
            is_label = any(roles.tiers("tuning", role, [column]) for role in ("cell", "group"))
            columns[name] = (table.labels(column) if is_label else table.frame[column]).to_numpy()
            if column in table.units and table.is_numeric(column) and not is_label:
                unit = table.units[column]
                columns[name] = convert(columns[name], unit, units.setdefault(name, unit))
        frames.append(pd.DataFrame(columns))
    frame = pd.concat(frames, ignore_index=True)
    stems = pd.Series(np.repeat([path.stem for path in tables], [len(part) for part in frames]))
    for column in [name for tier in roles.tiers("tuning", "cell", frame)[:1] for name in tier]:
        own = frame.pop(column)
        if own.groupby(stems).nunique().max() > 1:  # several cells to a file
            stems = stems + "/" + own.astype(str)
    frame.insert(0, "cell", stems)
    problems = {
        names[roles.key(column)]: f"in {path.name} {problem}"
        for path, table in tables.items()
        for column, problem in table.problems.items()
    }
    return Table(frame, units, name=job.name, problems=problems)
