"""``effdata power``."""

from typing import Annotated

from typer import Option

from effdata.cli.options import Output, Prior, Range, expand
from effdata.cli.output import emit


@expand
def command(
    prior: Prior,
    output: Output,
    range: Range = None,
    period: Annotated[float | None, Option(metavar="P", help="The period of a circular variable.")] = None,
    power: Annotated[float, Option(metavar="SHARE", help="The chance of success to plan for.")] = 0.8,
) -> None:
    """How many cells tell infomax from discrimax, or from uniform."""
    from effdata.analysis.tuning.power import power as cells_needed

    emit(cells_needed(prior, range=range, period=period, power=power), output)
