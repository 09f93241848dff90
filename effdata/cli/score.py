"""``effdata score``."""

from functools import partial
from typing import Any

from effdata.cli.options import File, Fitting, Model, Output, Prior, Sampling, expand
from effdata.cli.output import emit, ready_to_report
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
    """Score a recording against the optimal code."""
    work = partial(scored, file, prior, reading, model, fitting, sampling)
    emit(ready_to_report(work, output, sampling.jobs), output, sampling.jobs)


def scored(
    file: File, prior: Prior, reading: Reading, model: Model, fitting: Fitting, sampling: Sampling
) -> Any:
    """The result that these flags ask for. A batch runs this once for each line of its manifest."""
    from effdata.analysis.dispatch import score

    return score(reading.load(file), prior, **model.given(), **fitting.given(), **sampling.given())
