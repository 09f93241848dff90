"""``effdata infer``."""

from typing import Annotated, Any

from typer import Option

from effdata.cli.options import Discrimination, File, Fitting, Output, Range, Sampling, expand
from effdata.cli.output import emit
from effdata.cli.reading import Reading


@expand
def command(
    file: File,
    output: Output,
    reading: Reading,
    fitting: Fitting,
    sampling: Sampling,
    range: Range = None,
    discrimination: Discrimination = None,
    axis: Annotated[
        str | None, Option(metavar="linear|log", help="Thresholds: the axis on which the readout is judged.")
    ] = None,
    tail: Annotated[bool, Option("--tail", help="Thresholds: also fit a power-law tail.")] = False,
    upper_tail: Annotated[
        bool, Option("--upper-tail", help="Thresholds: fit it to the highest thresholds, not the lowest.")
    ] = False,
) -> None:
    """Infer the prior under which a recording is optimal."""
    from effdata.analysis.dispatch import infer

    options: dict[str, Any] = {"range": range, "discrimination": discrimination, "axis": axis}
    options |= {"tail": tail or None, "upper_tail": upper_tail or None}
    emit(infer(reading.load(file), **options, **fitting.given(), **sampling.given()), output, sampling.jobs)
