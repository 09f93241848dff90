"""Speed of threshold information, of the search for the best readout, and of resampling."""

import numpy as np
from scipy import stats

from benchmarks.common import cpu_seconds, show
from effdata.analysis.thresholds.score import score_thresholds, subset_scorer
from effdata.environment import scalar_prior
from effdata.simulate.thresholds import threshold_population
from effdata.theory.thresholds.information import information
from effdata.theory.thresholds.mixtures import error_by_mixture
from effdata.theory.thresholds.placement import best_placement


def dense_solve_seconds(size):
    """The baseline for the absolute targets: one dense linear solve, as a readout done naively would need."""
    matrix = np.random.default_rng(0).random((size, size))
    return cpu_seconds(lambda: np.linalg.solve(matrix, matrix[0]))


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


def mixed_cells():
    rng = np.random.default_rng(0)
    quantiles, on = rng.random(2000), rng.random(2000) < 0.5
    baseline = dense_solve_seconds(2000)
    for count in (1.0, 0.01):
        seconds = cpu_seconds(lambda count=count: information(quantiles, on, count))
        show(
            f"Threshold information, 2,000 interleaved ON and OFF cells, count {count:g}",
            seconds,
            "s",
            at_most=5,
            detail=f"{seconds / baseline:.2g} × one dense 2,000 × 2,000 solve",
        )


def mixture_search():
    cases = [(1, 1.0), (2, 1.0), (4, 1.0), (2, 0.1), (2, 0.02)]

    def search():
        for bias, count in cases:
            prior = scalar_prior(stats.laplace_asymmetric(kappa=bias**0.5, scale=bias**0.5))
            min(range(0, 101, 2), key=error_by_mixture(prior, np.full(100, count)))

    seconds = cpu_seconds(search, 1) / len(cases)
    show(
        "Best of 51 ON/OFF mixtures of 100 cells (a curve of Gjorgjieva et al. 2019, Fig. 5)",
        seconds,
        "s",
        at_most=10,
        detail=f"mean of {len(cases)} curves; {seconds / dense_solve_seconds(2000):.2g} × that dense solve",
    )
    prior = scalar_prior("laplace")
    show(
        "Best readout of 100,000 cells",
        cpu_seconds(lambda: best_placement(prior, np.ones(100_000), 0), 1),
        "s",
    )


def resampling():
    cells = threshold_population(n_cells=300, quality=0.7, off_share=0.0)
    prior, everyone = cells.attrs["prior"], np.arange(300)
    populations = 300 + 1000 + 200  # jackknife, chance and ceiling
    whole = cpu_seconds(lambda: score_thresholds(cells, prior))
    point = cpu_seconds(lambda: score_thresholds(cells, prior, resamples=0))
    bare = cpu_seconds(lambda: subset_scorer(cells, prior).score(everyone))
    detail = f"{whole:.2f} s in all; {populations:,} populations"
    show(
        "Default resampling of 300 thresholds, against the point score in a loop",
        populations * point / whole,
        "× faster",
        at_least=10,
        detail=f"{detail} at {1e3 * point:.0f} ms",
    )
    show(
        "The same, against a loop that skips the search for the best readout and the sweep of counts",
        populations * bare / whole,
        "× faster",
        detail=f"{detail} at {1e3 * bare:.1f} ms",
    )


if __name__ == "__main__":
    one_polarity()
    mixed_cells()
    mixture_search()
    resampling()
