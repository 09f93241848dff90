"""``effdata compare``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from effdata.cli.options import PRIOR_HELP, Fitting, Model, Output, Sampling, expand
from effdata.cli.output import emit
from effdata.cli.reading import Reading

SEVERAL = "Repeat it to compare priors. To test adaptation, give each condition its own, as NAME=SPEC."


@expand
def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One recording, or several of one kind.")],
    prior: Annotated[list[str], Option(metavar="SPEC", help=f"{PRIOR_HELP} {SEVERAL}")],
    output: Output,
    reading: Reading,
    model: Model,
    fitting: Fitting,
    sampling: Sampling,
    by: Annotated[str | None, Option(metavar="COLUMN", help="Compare the levels of this column.")] = None,
) -> None:
    """Compare recordings, conditions or priors at equal cell counts."""
    from effdata.analysis.compare import compare
    from effdata.analysis.compare.conditions import distinct_names

    recordings = dict(zip(distinct_names(files), map(reading.load, files), strict=True))
    emit(
        compare(recordings, prior, by=by, **model.given(), **fitting.given(), **sampling.given()),
        output,
        sampling.jobs,
    )
