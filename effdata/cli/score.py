"""``effdata score``."""

from effdata.cli.options import File, Fitting, Model, Output, Prior, Sampling, expand
from effdata.cli.output import emit
from effdata.cli.reading import Reading


@expand
def command(
    file: File,
    prior: Prior,
    output: Output,
    reading: Reading,
    model: Model,
    fitting: Fitting,
    sampling: Sampling,
) -> None:
    """Score a recording against the optimal code, with intervals and chance levels."""
    from effdata.analysis.dispatch import score

    emit(score(reading.load(file), prior, **model.given(), **fitting.given(), **sampling.given()), output)
