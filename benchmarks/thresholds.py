"""Speed of threshold information and of resampling."""

import numpy as np

from benchmarks.common import cpu_seconds, show
from effdata.analysis.thresholds.score import score_thresholds, subset_scorer
from effdata.simulate.thresholds import threshold_population
from effdata.theory.thresholds.information import information


def one_polarity():
    """The largest size goes first, so that no size is charged for the operating system's fresh pages."""
    quantiles = np.random.default_rng(0).random(1_000_000)

    def in_populations_of(size):
        return [information(population, True, 1.0) for population in quantiles.reshape(-1, size)]

    sizes = (1_000_000, 100_000, 10_000, 1000)
    per_cell = {n: cpu_seconds(lambda n=n: in_populations_of(n), 5) / len(quantiles) for n in sizes}
    show(
        "Threshold information, one polarity: time per cell at 100,000 cells over that at 1,000 (1 is linear)",
        per_cell[100_000] / per_cell[1000],
        "×",
        at_most=1.5,
        detail="; ".join(f"{1e9 * seconds:.0f} ns at {n:,}" for n, seconds in per_cell.items()),
    )


def resampling():
    """The time that resampling adds to a point score, against scoring each of its populations afresh."""
    cells = threshold_population(n_cells=300, quality=0.7, off_share=0.0)
    prior, everyone = cells.attrs["prior"], np.arange(300)
    populations = 300 + 1000 + 200  # jackknife, chance and ceiling
    whole = cpu_seconds(lambda: score_thresholds(cells, prior))
    point = cpu_seconds(lambda: score_thresholds(cells, prior, resamples=0))
    bare = cpu_seconds(lambda: subset_scorer(cells, prior).score(everyone))
    detail = f"{whole:.2f} s in all; {populations:,} populations"
    what = "Default resampling of 300 thresholds, against the bare metrics in a loop"
    show(
        what,
        populations * bare / (whole - point),
        "× faster",
        at_least=10,
        detail=f"{detail} at {1e3 * bare:.1f} ms",
    )


if __name__ == "__main__":
    one_polarity()
    resampling()
