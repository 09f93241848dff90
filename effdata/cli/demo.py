"""``effdata demo``."""

from effdata.cli.options import Output, Sampling, expand
from effdata.cli.output import print_json, print_notes, print_result, tell, with_command


@expand
def command(output: Output, sampling: Sampling) -> None:
    """Score three simulated recordings, one of each kind. Needs no files and no network."""
    from effdata import simulate
    from effdata.analysis.dispatch import score
    from effdata.core.attrs import get_attr
    from effdata.core.checks import check_sampling
    from effdata.core.record import Record
    from effdata.core.results import to_dict

    check_sampling(**sampling.given())
    results = {}
    for make, quality, truth in (
        (simulate.retina, 0.5, "plausible centre-surround fields, made without any of the theories"),
        (simulate.tuning_population, 1, "a noisy sample of the infomax population"),
        (simulate.threshold_population, 0.8, "inefficient, with thresholds crowded towards high stimuli"),
    ):
        cells = make(quality=quality, seed=sampling.seed)
        said = f"The truth behind these simulated cells: {truth}."
        Record.of(cells).extend(Record(notes=[said])).stamp(cells)
        result = score(cells, cells.attrs["prior"], range=get_attr(cells, "range"), **sampling.given())
        results[cells.attrs["kind"]] = with_command(result)
        if not output.json:
            print_result(result)
            print(f"\n{said}\n", flush=True)
        print_notes(result)
    if output.out is not None:
        from effdata.reports.folder import report_together

        tell(
            f"Wrote {report_together(results, output.out, 'Three simulated recordings', output.vector, sampling.jobs)}"
        )
    if output.json:
        print_json({kind: to_dict(result) for kind, result in results.items()})
