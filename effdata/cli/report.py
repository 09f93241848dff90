"""``effdata report``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from effdata.cli.options import Vector
from effdata.cli.output import tell


def command(
    results: Annotated[Path, Argument(metavar="RESULTS.nc", help="A result that --out saved.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write.  [default: beside it]")] = None,
    vector: Vector = "svg",
) -> None:
    """Redraw the report of a saved result."""
    from effdata.reports.folder import report

    tell(f"Wrote {report(results, out or results.parent, vector=vector)}")
