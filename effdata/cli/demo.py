"""``effdata demo``."""

from effdata.cli.options import Output, Sampling, expand
from effdata.cli.output import print_json, print_notes, print_result, tell, with_command

QUALITY = 0.8  # on the simulators' dial from 0 (poor) to 1 (optimal)


@expand
def command(output: Output, sampling: Sampling) -> None:
    """Score three simulated recordings, one of each kind. Needs no files and no network."""
    from effdata import simulate
    from effdata.analysis.dispatch import score
    from effdata.core.attrs import get_attr
    from effdata.core.checks import check_sampling
    from effdata.core.results import to_dict

    check_sampling(**sampling.given())
    results = {}
    for make in (simulate.retina, simulate.tuning_population, simulate.threshold_population):
        cells = make(quality=QUALITY, seed=sampling.seed)
        result = score(cells, cells.attrs["prior"], range=get_attr(cells, "range"), **sampling.given())
        results[cells.attrs["kind"]] = with_command(result)
        if not output.json:
            print_result(result)
            print(flush=True)
        print_notes(result)
    if output.out is not None:
        from effdata.reports.folder import report_together

        tell(f"Wrote {report_together(results, output.out, 'Three simulated recordings', output.vector)}")
    if output.json:
        print_json({kind: to_dict(result) for kind, result in results.items()})
