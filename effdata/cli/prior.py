"""``effdata prior``."""

from typing import Annotated

from typer import Argument

from effdata.cli.options import Output, Period, Range, Sampling, expand
from effdata.cli.output import emit

SPEC_HELP = (
    "images:DIR,feature=spatial-frequency|orientation; sounds:DIR,feature=sound-frequency|modulation-frequency; "
    "discrimination:FILE,weber=yes|no; or any other prior over one stimulus."
)


@expand
def command(
    spec: Annotated[str, Argument(metavar="SPEC", help=SPEC_HELP)],
    output: Output,
    sampling: Sampling,
    range: Range = None,
    period: Period = None,
) -> None:
    """Estimate a prior and fit its published form. --out also writes prior.csv, for density:."""
    from effdata.analysis.prior import estimate_prior

    emit(estimate_prior(spec, range=range, period=period, **sampling.given()), output, sampling.jobs)
