"""Every real recording of the catalogue, scored with its own prior and the default options. Writes each report."""

import effdata
from analyses.common import print_table, start
from effdata.datasets.catalogue import entries


def row(name, result):
    content = effdata.to_dict(result)
    metrics = content["metrics"]
    key = "capacity_efficiency" if content["kind"] == "tuning" else "efficiency"
    value, low, high, chance = (metrics[key][part] for part in ("value", "low", "high", "chance"))
    score = (
        "" if value is None else f"{value:.3f}" + (f" ({low:.3f} to {high:.3f})" if low is not None else "")
    )
    return (
        f"`{name}`",
        f"{content['n_cells']:,}",
        score,
        f"{chance:.3f}" if chance else "",
        content["finding"]["headline"],
    )


def main():
    run = start("gallery", __doc__)
    names = ["larval-wiring"] if run.quick else [name for name, each in entries().items() if each.recording]
    rows = []
    for name in names:
        data = effdata.datasets.load(name)
        result = effdata.score(data.recording, data.prior, **data.options, resamples=0 if run.quick else 1000)
        effdata.report(result, run.folder / name)
        rows.append(row(name, result))
    print_table("The real recordings", rows, ("dataset", "cells", "efficiency", "chance", "finding"))


if __name__ == "__main__":
    main()
