"""Heading in macaque MSTd (Gu et al. 2008): cells put their slopes, not their peaks, on straight ahead."""

import numpy as np

import effdata
from analyses.common import print_table, start
from analyses.recordings import present, resamples
from effdata.datasets.catalogue import entry
from effdata.datasets.fetch import fetch

LATERAL = {"visual": 71, "vestibular": 88}  # cells whose preferred heading is within 45° of sideways


def lateral(cells):
    """A preference is the vector sum over the eight evenly spaced headings. The two extra ones would pull it ahead."""
    even = cells["response"].sel(stimulus=cells["stimulus"] % 45 == 0)
    vector = (even * np.exp(1j * np.radians(even["stimulus"]))).sum(set(even.dims) - {"cell"})
    return int(np.sum(np.abs(np.angle(vector, deg=True) % 180 - 90) <= 45))


def main():
    run = start("heading", __doc__)
    found, rows = fetch(entry("heading"), None)[1], []
    for cue, checked in LATERAL.items():
        cells = effdata.load(found.recording, **found.reading | {"where": {"cue": cue}})
        result = effdata.score(cells, found.prior, resamples=resamples(run))
        present(run, cue, f"The {cue} cue, against a uniform prior", result)
        fisher, angle = result["population_fisher"], result["fisher_axis"]
        ahead, aside = (fisher[np.abs((angle - at + 90) % 180 - 90) < 22.5].mean().item() for at in (0, 90))
        rows.append((cue, checked, lateral(cells), ahead / aside))
    header = (
        "cue",
        "lateral preferences: checked",
        "ours",
        "Fisher information, ahead or behind over sideways",
    )
    print_table("Where peaks and information lie", rows, header)


if __name__ == "__main__":
    main()
