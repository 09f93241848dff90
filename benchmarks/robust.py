"""The least-error code: its closed form against a general optimiser, and the memory of a large image."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from benchmarks.common import cpu_seconds, peak_gigabytes, show
from effdata.theory.robust.codes import blurred_covariance, signal_modes

N_CELLS, SIDE, OUTPUT_SNR = 64, 16, 10.0
SAME, NEAR = 1e-12, 1e-6  # gaps from the least error, in shares of signal variance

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


def lbfgs(covariance, input_noise, blur, target):
    """Minimise the error over the whole matrix with exact gradients, stopping as soon as it reaches `target`.

    Output noise follows the response variance, which makes the power constraint implicit.
    """
    observed = blurred_covariance(covariance, blur) + input_noise * np.eye(SIDE**2)
    with_signal = covariance if blur is None else blur @ covariance
    explainable = with_signal @ with_signal.T / np.trace(covariance)

    def error(flat):
        weights = flat.reshape(N_CELLS, -1)
        drive, gain = weights @ observed, weights @ explainable
        output_noise = np.vdot(drive, weights) / (N_CELLS * OUTPUT_SNR)
        responses = cho_factor(drive @ weights.T + output_noise * np.eye(N_CELLS))
        inverse = cho_solve(responses, np.eye(N_CELLS))
        explained = inverse @ (gain @ weights.T)
        outer = explained @ inverse
        slope = outer @ drive + np.trace(outer) / (N_CELLS * OUTPUT_SNR) * drive - inverse @ gain
        return 1 - np.trace(explained), 2 * slope.ravel()

    def stop(intermediate_result):
        if intermediate_result.fun <= target:
            raise StopIteration

    start = np.random.default_rng(0).normal(size=N_CELLS * SIDE**2) / SIDE
    options = {"maxiter": 50_000, "maxfun": 100_000, "ftol": 0, "gtol": 0}
    return minimize(error, start, jac=True, method="L-BFGS-B", callback=stop, options=options)


def compare(blurred, input_snr):
    covariance, input_noise, blur = problem(blurred, input_snr)
    least = signal_modes(covariance, input_noise, blur).least_error(N_CELLS, OUTPUT_SNR).total
    closed = cpu_seconds(lambda: signal_modes(covariance, input_noise, blur).encoder(N_CELLS, OUTPUT_SNR), 20)
    runs = []
    near = cpu_seconds(lambda: lbfgs(covariance, input_noise, blur, least + NEAR))
    same = cpu_seconds(lambda: runs.append(lbfgs(covariance, input_noise, blur, least + SAME)))
    show(
        f"Least-error code, 64 × 256, {input_snr} dB, {'with' if blurred else 'no'} blur: "
        "closed form against L-BFGS to the same error",
        same / closed,
        "× faster",
        at_least=100,
        detail=f"{1000 * closed:.1f} ms against {same:.2f} s ({runs[0].nit} iterations, "
        f"to within {runs[0].fun - least:.0e}); {near / closed:.0f} × to within {NEAR:g}",
    )


if __name__ == "__main__":
    for input_snr in (0, 20):
        for blurred in (False, True):
            compare(blurred, input_snr)
    show(
        "Coding and reconstructing a 121 × 121 image: peak memory",
        peak_gigabytes(LARGE_IMAGE),
        "GB",
        at_most=1,
    )
