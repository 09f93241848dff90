"""What the scripts on real recordings share: printing a result beside reference values, and drawing it."""

import effdata
from analyses.common import print_table
from effdata.core.attrs import get_attr
from effdata.core.wording import number
from effdata.plots.catalogue import figures_for


def resamples(run):
    return 0 if run.quick else 1000


def present(run, name, title, result, reference=None, source="independent computation"):
    """Print the metrics that `reference` names (or the headline ones) and the verdict; save the figures."""
    table = effdata.summary(result)
    header = ("metric", source, "ours", "95% interval", "p")
    if reference is None:
        reference = dict.fromkeys(get_attr(result, "headline"), "")
    rows = [(metric, value, *_ours(table.loc[metric])) for metric, value in reference.items()]
    if not any(reference.values()):
        header, *rows = [(row[0], *row[2:]) for row in (header, *rows)]
    print_table(f"{title} ({result.attrs['n_cells']:,} cells)", rows, header)
    print(f"\n{result.attrs['verdict']}")
    for spec in figures_for(result)[: 1 if run.quick else None]:
        run.save(spec.render(result), f"{name}_{spec.name}")


def _ours(row):
    interval = f"{number(row.low)} to {number(row.high)}" if number(row.low) else ""
    return float(row.value), interval, number(row.p, 2)
