"""A whole batch: run what is missing or changed, then write the table and the index page."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from effdata.cli.batch.job import Job
from effdata.cli.batch.manifest import Manifest, read_manifest
from effdata.cli.batch.workers import on_cluster, on_local_cores
from effdata.cli.options import Sampling
from effdata.cli.output import print_json, tell
from effdata.core.atomic import writing
from effdata.core.checks import check_sampling
from effdata.core.errors import InputError
from effdata.core.progress import track
from effdata.core.results import NUMBER_COLUMNS
from effdata.io.exports import write_csv
from effdata.reports.index import Entry, write_index

TABLE, INDEX = "summary.csv", "index.html"
UNSEEN = "Its result is not in the output folder. Workers must see that folder under the same path."


def run_batch(
    path: Path,
    out: Path,
    sampling: Sampling,
    prior: str | None,
    scheduler: str | None,
    vector: str | None,
    json: bool,
) -> None:
    """Score every line of the manifest at `path`. Failures are reported once all else is written."""
    check_sampling(**sampling.given())
    manifest = read_manifest(
        path, out, {"prior": prior, "resamples": sampling.resamples, "seed": sampling.seed}, vector
    )
    for name in (TABLE, INDEX):
        if (out / name).resolve() in manifest.inputs:
            raise InputError(
                f"The batch would overwrite {out / name}, one of its inputs. Choose another --out."
            )
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
    due = [job for job in manifest.jobs if job.stored() is None]
    tell(f"{len(due)} to score; {len(manifest.jobs) - len(due)} already done.")
    outcomes = on_cluster(due, scheduler) if scheduler and due else on_local_cores(due, sampling.jobs)
    problems = dict(track(outcomes, "Scoring", len(due)))
    failed = {job.name: problems.get(job.name) or UNSEEN for job in manifest.jobs if job.stored() is None}
    write_csv(_table(manifest, failed), out / TABLE)
    lead = f"{len(manifest.jobs) - len(failed)} of {len(manifest.jobs)} recordings scored. Every number is in {TABLE}."
    page = write_index(
        out / INDEX, f"Batch {path.name}", lead, (_entry(job, failed) for job in manifest.jobs)
    )
    tell(f"Wrote {page}")
    if json:
        print_json({job.name: _stored(job, failed)["result"] for job in manifest.jobs})
    if failed:
        causes = "\n".join(f"{name}: {problem}" for name, problem in list(failed.items())[:20])
        raise InputError(f"{len(failed)} of {len(manifest.jobs)} recordings could not be scored.\n{causes}")


def _stored(job: Job, failed: dict[str, str]) -> dict[str, Any]:
    return job.stored() or {"result": {"error": failed.get(job.name, UNSEEN)}}


def _table(manifest: Manifest, failed: dict[str, str]) -> pd.DataFrame:
    """A row for each metric of each recording, and one for each recording that failed."""
    columns = [
        "recording",
        "kind",
        "n_cells",
        "simulated",
        "metric",
        *NUMBER_COLUMNS,
        "unit",
        "method",
        "error",
    ]

    def rows() -> Iterator[list[Any]]:
        for line, job in enumerate(manifest.jobs):
            result = _stored(job, failed)["result"]
            for name, metric in result.get("metrics", {None: {}}).items():
                entries = result | metric | {"recording": job.name, "metric": name}
                yield [line, *map(entries.get, columns)]

    table = pd.DataFrame(rows(), columns=["line", *columns]).astype({"n_cells": "Int64"}).set_index("line")
    for name, labels in manifest.labels.items():
        table[f"{name} (manifest)" if name in columns else name] = labels.reindex(table.index).to_numpy()
    return table


def _entry(job: Job, failed: dict[str, str]) -> Entry:
    stored = _stored(job, failed)
    result = stored["result"]
    if "error" in result:
        return Entry(job.name, result["error"], failed=True)
    link = f"recordings/{job.folder.name}/report.html" if job.vector else ""
    name = f"{job.name} (simulated)" if result["simulated"] else job.name
    return Entry(name, result["verdict"], link=link, rows=stored["headline"], notes=result["notes"])
