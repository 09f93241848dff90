"""The least-error code against one eigendecomposition, its floor; and the memory of a large image."""

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.common import cpu_seconds, peak_gigabytes, show
from effdata.theory.robust.codes import blurred_covariance, signal_modes

N_CELLS, SIDE, OUTPUT_SNR = 64, 16, 10.0

LARGE_IMAGE = """
import numpy as np
from effdata.analysis.robust.image import reconstruct_image
image = np.random.default_rng(0).normal(size=(121, 121))
reconstruct_image(image, n_cells=121**2, blur="eye:30", pixels_per_degree=5)
"""


def problem(blurred, input_snr):
    """An exponential covariance on a square grid, with or without a Gaussian blur of one pixel."""
    positions = np.indices((SIDE, SIDE)).reshape(2, -1).T
    distances = cdist(positions, positions)
    covariance, spread = np.exp(-distances / 8), np.exp(-(distances**2) / 2)
    blur = spread / spread.sum(axis=1, keepdims=True) if blurred else None
    return covariance, np.trace(blurred_covariance(covariance, blur)) / SIDE**2 / 10 ** (input_snr / 10), blur


def compare(blurred):
    covariance, input_noise, blur = problem(blurred, 0)
    closed = cpu_seconds(lambda: signal_modes(covariance, input_noise, blur).encoder(N_CELLS, OUTPUT_SNR), 20)
    floor = cpu_seconds(lambda: np.linalg.eigh(covariance), 20)
    what = f"Least-error code, 64 × 256, {'with' if blurred else 'no'} blur, against one `eigh`"
    show(
        what, closed / floor, "× the time", at_most=3, detail=f"{1000 * closed:.1f} ms, {1000 * floor:.1f} ms"
    )


if __name__ == "__main__":
    for blurred in (False, True):
        compare(blurred)
    show(
        "Coding and reconstructing a 121 × 121 image: peak memory",
        peak_gigabytes(LARGE_IMAGE),
        "GB",
        at_most=1,
    )
