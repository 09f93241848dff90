"""Heading in macaque MSTd (Gu et al. 2008): cells put their slopes, not their peaks, on straight ahead."""

import numpy as np

import effdata
from analyses.common import print_table, start
from analyses.recordings import present, resamples
from effdata.datasets.catalogue import entry
from effdata.datasets.fetch import fetch

LATERAL = {"visual": 71, "vestibular": 88}  # cells whose best heading is within 45° of sideways


def main():
    run = start("heading", __doc__)
    found, rows = fetch(entry("heading"), None)[1], []
    for cue, checked in LATERAL.items():
        cells = effdata.load(found.recording, **found.reading | {"where": {"cue": cue}})
        result = effdata.score(cells, found.prior, resamples=resamples(run))
        present(run, cue, f"The {cue} cue, against a uniform prior", result)
        best = cells["response"].mean(set(cells["response"].dims) - {"cell", "stimulus"}).idxmax("stimulus")
        lateral = int(np.sum(np.abs(best % 180 - 90) <= 45))
        fisher, angle = result["population_fisher"], result["fisher_axis"]
        ahead, aside = (fisher[np.abs((angle - at + 90) % 180 - 90) < 22.5].mean().item() for at in (0, 90))
        rows.append((cue, checked, lateral, ahead / aside))
    header = (
        "cue",
        "lateral preferences: checked",
        "ours",
        "Fisher information, ahead or behind over sideways",
    )
    print_table("Where peaks and information lie", rows, header)


if __name__ == "__main__":
    main()
