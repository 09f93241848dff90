"""``effdata design tuning``."""

from typing import Annotated

from typer import Option

from effdata.cli.options import Cells, Output, Period, Prior, Range, Seed, expand
from effdata.cli.output import emit


@expand
def command(
    prior: Prior,
    cells: Cells,
    output: Output,
    objective: Annotated[
        str,
        Option(
            metavar="infomax|discrimax|POWER",
            help="Most information, least mean squared threshold, or a power of Fisher information below 1/3.",
        ),
    ] = "infomax",
    overlap: Annotated[
        float, Option(metavar="K", help="Width at half maximum, in spacings between neighbouring cells.")
    ] = 2.0,
    count: Annotated[float, Option(metavar="R", help="Mean spikes per cell under the prior.")] = 1.0,
    range: Range = None,
    period: Period = None,
    seed: Seed = 0,
) -> None:
    """The best tuning curves for a prior. --out writes tuning.csv, which score reads."""
    from effdata.analysis.tuning.design import design_tuning

    result = design_tuning(
        prior,
        n_cells=cells,
        objective=objective,
        overlap=overlap,
        count=count,
        range=range,
        period=period,
        seed=seed,
    )
    emit(result, output)
