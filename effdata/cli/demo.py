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
    from effdata.core.results import to_dict

    check_sampling(**sampling.given())
    results = {}
    for cells in (
        simulate.retina(quality=0.5, seed=sampling.seed),  # plausible, but made without the theory
        simulate.tuning_population(quality=1, seed=sampling.seed),  # a noisy sample of the optimum
        simulate.threshold_population(quality=0.8, seed=sampling.seed),
    ):
        result = score(cells, cells.attrs["prior"], range=get_attr(cells, "range"), **sampling.given())
        results[cells.attrs["kind"]] = with_command(result)
        if not output.json:
            print_result(result)
            print(flush=True)
        print_notes(result)
    if output.out is not None:
        from effdata.reports.folder import report_together

        tell(
            f"Wrote {report_together(results, output.out, 'Three simulated recordings', output.vector, sampling.jobs)}"
        )
    if output.json:
        print_json({kind: to_dict(result) for kind, result in results.items()})
