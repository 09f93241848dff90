"""``effdata demo``."""

from functools import partial
from typing import TYPE_CHECKING

from effdata.cli.options import Output, Sampling, expand
from effdata.cli.output import print_json, print_notes, print_result, tell, with_command

if TYPE_CHECKING:
    import xarray as xr


@expand
def command(output: Output, sampling: Sampling) -> None:
    """Score three simulated recordings, one of each kind. Needs no files and no network."""
    from effdata import simulate
    from effdata.core.checks import check_sampling
    from effdata.core.record import Record
    from effdata.core.results import to_dict
    from effdata.stats.parallel import parallel_map

    check_sampling(**sampling.given())
    recordings, truths = [], []
    for make, quality, truth in (
        (simulate.retina, 0.5, "plausible centre-surround fields, made without any of the theories"),
        (simulate.tuning_population, 1, "a noisy sample of the infomax population"),
        (simulate.threshold_population, 0.8, "inefficient, with thresholds crowded towards high stimuli"),
    ):
        recordings.append(cells := make(quality=quality, seed=sampling.seed))
        truths.append(f"The truth behind these simulated cells: {truth}.")
        Record.of(cells).extend(Record(notes=truths[-1:])).stamp(cells)
    scored = parallel_map(partial(_scored, sampling), recordings, sampling.jobs, "Scoring", slow=True)
    results = {result.attrs["kind"]: with_command(result) for result in scored}
    for result, truth in zip(scored, truths, strict=True):
        if not output.json:
            print_result(result)
            print(f"\n{truth}\n", flush=True)
        print_notes(result)
    if output.out is not None:
        from effdata.reports.folder import report_together

        page = report_together(
            results, output.out, "Three simulated recordings", output.vector, sampling.jobs
        )
        tell(f"Wrote {page}")
    if output.json:
        print_json({kind: to_dict(result) for kind, result in results.items()})


def _scored(sampling: Sampling, cells: "xr.Dataset") -> "xr.Dataset":
    from effdata.analysis.dispatch import score
    from effdata.core.attrs import get_attr

    return score(cells, cells.attrs["prior"], range=get_attr(cells, "range"), **sampling.given())
