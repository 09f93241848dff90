"""Simulated linear codes with known truth, made without any of effdata's theory.

A general optimiser sets the gain of each mode, for SNRs and a limit on squared weight that are drawn at random
and never told to the score. The cells are then mixed so that each has a local field, and measured with noise.
"""

import numpy as np
import xarray as xr
from scipy.linalg import polar
from scipy.optimize import minimize
from scipy.spatial.distance import cdist


def screen(side, rng):
    """Positions of side × side inputs, and a covariance that falls off over a random distance."""
    positions = np.indices((side, side)).reshape(2, -1).T.astype(float)
    return positions, np.exp(-cdist(positions, positions) / rng.uniform(1.5, 6))


def best_powers(theory, variances, before, after, weight_share):
    """Squared gains with unit output noise, for input noise `before` and a total response variance `after`.

    With a `weight_share` below 1 they may use only that share of the squared weight that they would like.
    """
    if theory == "whitening":
        return 1 / variances
    per_share = after / (variances + before)

    def loss(shares):
        powers = shares * per_share
        noise = before * powers + 1
        total = variances * powers + noise
        if theory == "infomax":
            return -np.log(total / noise).sum(), -variances / (total * noise) * per_share
        scale = len(variances) / variances.sum()
        return scale * np.sum(variances * noise / total), -scale * (variances / total) ** 2 * per_share

    def solve(costs):
        limits = {"type": "ineq", "fun": lambda x: 1 - costs @ x, "jac": lambda _: -costs}
        start = np.full(len(variances), 1 / costs.sum(axis=1).max())
        options = {"maxiter": 300, "ftol": 1e-10}
        bounds = [(0, 1)] * len(start)
        return minimize(
            loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=limits, options=options
        ).x

    shares = solve(np.ones((1, len(variances))))
    if weight_share < 1:
        shares = solve(np.array([np.ones(len(variances)), per_share / (weight_share * shares @ per_share)]))
    return np.maximum(shares, 0) * per_share


def fields(truth, n_cells, positions, covariance, rng, snrs=None):
    """Noise-free weights of one theory, of "centre-surround" fields that follow none, or of "random" wiring."""
    if truth == "random":
        return rng.standard_normal((n_cells, len(positions))) * (rng.random((n_cells, len(positions))) < 0.2)
    rows = int(np.ceil(np.sqrt(n_cells)))
    spacing = (np.ptp(positions[:, 0]) + 1) / rows
    lattice = rng.permutation(np.indices((rows, rows)).reshape(2, -1).T)[:n_cells]
    centres = (lattice + 0.5 + 0.15 * rng.standard_normal((n_cells, 2))) * spacing - 0.5
    squared = cdist(centres, positions, "sqeuclidean") / (2 * (spacing / 2) ** 2)
    if truth == "centre-surround":
        return (np.exp(-squared) - 0.15 * np.exp(-squared / 4)) * rng.lognormal(0, 0.3, squared.shape)
    variances, modes = np.linalg.eigh(covariance)
    input_snr, output_snr = snrs or (rng.uniform(-10, 10), rng.uniform(0, 20))
    weight_share = 1 if snrs or rng.random() < 0.5 else rng.uniform(0.5, 1)
    before, after = variances.mean() / 10 ** (input_snr / 10), n_cells * 10 ** (output_snr / 10)
    code = modes[:, -n_cells:] * np.sqrt(
        best_powers(truth, variances[-n_cells:], before, after, weight_share)
    )
    return polar(np.exp(-squared) @ code)[0] @ code.T


def measure(weights, positions, noise, told, rng):
    """A recording with `noise` times the weights' power added, more in some cells than in others.

    It is `told` as each cell's "error", by two "halves", by the "pixels" and their places, or by "nothing".
    """
    spread = rng.lognormal(0, 0.25, len(weights))
    spread *= np.sqrt(noise * np.mean(weights**2) / np.mean(spread**2))
    halves = weights + np.sqrt(2) * spread[:, None] * rng.standard_normal((2, *weights.shape))
    recording = xr.Dataset(
        {
            "weights": (("repeat", "cell", "input"), halves),
            "input_x": ("input", positions[:, 0]),
            "input_y": ("input", positions[:, 1]),
        },
        attrs={"kind": "connectivity", "simulated": 1},
    )
    if told == "nothing":
        recording = recording.drop_vars(["input_x", "input_y"])
    if told != "halves":
        recording["weights"] = recording["weights"].mean("repeat")
    return recording.assign(weight_error=("cell", spread)) if told == "error" else recording
