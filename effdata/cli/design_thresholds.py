"""``effdata design thresholds``."""

from typing import Annotated

from typer import Option

from effdata.cli.options import Cells, Output, Prior, Range, expand
from effdata.cli.output import emit


@expand
def command(
    prior: Prior,
    cells: Cells,
    output: Output,
    objective: Annotated[
        str, Option(metavar="infomax|readout", help="Most information, or least error of a linear readout.")
    ] = "infomax",
    off_cells: Annotated[
        int | None, Option(metavar="N", help="How many of the cells are OFF.  [default: the best number]")
    ] = None,
    count: Annotated[float, Option(metavar="R", help="Mean spike count of a driven cell.")] = 1.0,
    range: Range = None,
    overlap: Annotated[
        bool, Option("--overlap", help="Force one ON threshold below one OFF threshold.")
    ] = False,
    spontaneous: Annotated[
        float, Option(metavar="R", help="Few cells: mean spike count of a cell that is not driven.")
    ] = 0.0,
    slope: Annotated[
        float | None,
        Option(
            metavar="B", help="Few cells: a logistic response of this slope per stimulus unit, not a step."
        ),
    ] = None,
    fano: Annotated[float, Option(metavar="F", help="Few cells: Fano factor of the spike counts.")] = 1.0,
) -> None:
    """The best ON and OFF thresholds for a prior. --out writes thresholds.csv, which score reads."""
    from effdata.analysis.thresholds.design import design_thresholds

    result = design_thresholds(
        prior,
        n_cells=cells,
        objective=objective,
        n_off=off_cells,
        count=count,
        range=range,
        overlap=overlap,
        spontaneous=spontaneous,
        slope=slope,
        fano=fano,
    )
    emit(result, output)
