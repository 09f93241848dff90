"""Receptive fields on screens of the size that spike-triggered averages have."""

import time

import numpy as np

import effdata
from benchmarks.common import cpu_seconds, peak_gigabytes, show

LARGE = """
import effdata
from benchmarks.screens import mosaic
effdata.score(mosaic(500, 128), "natural-images", pixel_size=0.05)
"""


def mosaic(n_cells, side):
    """Simulated centre-surround fields at random places."""
    y, x = np.mgrid[:side, :side]
    size, centres = 0.4 * side / np.sqrt(n_cells), np.random.default_rng(0).uniform(0, side, (n_cells, 2))
    squares = np.array([((x - a) ** 2 + (y - b) ** 2) / (2 * size**2) for a, b in centres])
    return np.exp(-squares) - 0.2 * np.exp(-squares / 4)


def plain_efficiency(fields, pixel):
    """With the covariance as a matrix, and the strongest modes from Lanczos iteration on it."""
    from effdata.analysis.connectivity.metrics import Comparison
    from effdata.analysis.connectivity.prepare import Cells
    from effdata.analysis.robust.model import Model
    from effdata.environment import input_covariance

    recording, count = effdata.load(fields, pixel_size=pixel), len(fields)
    model = Model(input_covariance("natural-images", recording).matrix, None, 0, 10, count, leading_only=True)
    return Comparison.of(
        Cells(recording["weights"].values, np.zeros(count), np.ones(count, bool)), model
    ).efficiency


def main():
    square, fields, results = np.cov(np.random.default_rng(0).normal(size=(3000, 3100))), mosaic(300, 96), []
    eigh = cpu_seconds(lambda: np.linalg.eigh(square), 2)
    ours = cpu_seconds(
        lambda: results.append(effdata.score(fields, "natural-images", pixel_size=0.05, resamples=0)), 1
    )
    what = "A point score of 300 fields on 96 × 96, against `eigh` of 3,000 × 3,000"
    show(what, ours / eigh, "× the time", at_most=5, detail=f"{ours:.1f} s, {eigh:.1f} s")
    efficiency = results[0]["value"].sel(metric="efficiency").item()
    gap = abs(efficiency - plain_efficiency(fields, 0.05))
    show(
        "Its efficiency, less that from the plain matrix", gap, "", at_most=0.002, detail=f"{efficiency:.6f}"
    )
    start = time.perf_counter()
    peak = peak_gigabytes(LARGE)
    what = "500 fields on 128 × 128, with intervals and chance"
    show(what, peak, "GB", at_most=4, detail=f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
