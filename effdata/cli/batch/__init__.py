"""``effdata batch``: score every line of a manifest into one tidy table and an index page."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from effdata.cli.options import PRIOR_HELP, Jobs, Json, Sampling, Vector, expand


@dataclass(frozen=True)
class Batched(Sampling):
    """Here each process takes whole recordings, and starts from nothing, so more than one must be asked for."""

    jobs: Jobs = 1


@expand
def command(
    manifest: Annotated[
        Path,
        Argument(
            metavar="MANIFEST", help="A table with a column `file`, and a column for any flag of score."
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="Write summary.csv, index.html and recordings/.")],
    sampling: Batched,
    prior: Annotated[
        str | None, Option(metavar="SPEC", help=f"For lines that give none. {PRIOR_HELP}")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this dask scheduler instead of local cores.")
    ] = None,
    reports: Annotated[bool, Option(help="Draw a report for each recording.")] = True,
    vector: Vector = "svg",
    json: Json = False,
) -> None:
    """Score many recordings. Run it again to resume."""
    from effdata.cli.batch.run import run_batch

    run_batch(manifest, out, sampling, prior, scheduler, vector if reports else None, json)
