"""``effdata power``."""

from typing import Annotated

from typer import Option

from effdata.cli.options import Jobs, Output, Period, Prior, Range, Seed, expand
from effdata.cli.output import emit

_PLAN = "Plan an experiment"


@expand
def command(
    prior: Prior,
    output: Output,
    range: Range = None,
    period: Period = None,
    power: Annotated[float, Option(metavar="SHARE", help="The chance of success to plan for.")] = 0.8,
    stimuli: Annotated[
        str | None,
        Option(metavar="LIST", help="The stimuli, as in 1,2,4,8, or how many.", rich_help_panel=_PLAN),
    ] = None,
    repeats: Annotated[int, Option(metavar="N", help="Trials of each stimulus.", rich_help_panel=_PLAN)] = 5,
    firing_rate: Annotated[
        float,
        Option(
            metavar="HZ", help="What its best stimulus adds to a typical cell's rate.", rich_help_panel=_PLAN
        ),
    ] = 20.0,
    duration: Annotated[
        float, Option(metavar="S", help="Seconds counted in each trial.", rich_help_panel=_PLAN)
    ] = 1.0,
    coverage: Annotated[
        float,
        Option(metavar="SHARE", help="The share of the cells that one curve spans.", rich_help_panel=_PLAN),
    ] = 0.3,
    seed: Seed = 0,
    jobs: Jobs = 2,
) -> None:
    """How many cells, stimuli and repeats it takes to tell infomax from its rivals."""
    from effdata.analysis.tuning.power import power as cells_needed

    result = cells_needed(
        prior,
        range=range,
        period=period,
        power=power,
        stimuli=stimuli,
        repeats=repeats,
        firing_rate=firing_rate,
        duration=duration,
        coverage=coverage,
        seed=seed,
        jobs=jobs,
    )
    emit(result, output, jobs)
