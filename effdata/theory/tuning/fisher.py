"""Fisher information of a population, and how its root follows the prior."""

import numpy as np

from effdata.core.types import Array

STEEPEST = 30.0  # no exponent is sought beyond this
_EXPONENTS = np.sinh(np.linspace(-1, 1, 601) * np.arcsinh(STEEPEST))


def fisher_information(roots: Array, stimulus: Array) -> Array:
    """Each Poisson cell's f′² / f between neighbouring stimuli (the last axis), from `roots` = 2√f.

    On that scale the noise has variance 1, so the information is the squared slope, which is finite at a rate of 0.
    """
    return (np.diff(roots) / np.diff(stimulus)) ** 2


def fisher_exponent(fisher: Array, density: Array, widths: Array) -> Array:
    """The `a` for which the normalised p^a is nearest to the normalised √J, in KL(√J ‖ p^a), for each row of J.

    `fisher` and the prior's `density` are given on intervals of these `widths`. Intervals that the prior never
    reaches take no part. NaN if there is no information, or if every power of the prior is the same.
    """
    held = density > 0
    log_density, widths = np.log(density[held]), widths[held]
    if not held.any() or np.ptp(log_density) < 1e-6:
        return np.full(fisher.shape[:-1], np.nan)
    share = np.sqrt(np.maximum(fisher[..., held], 0)) * widths
    total = share.sum(axis=-1)
    logs = np.outer(_EXPONENTS, log_density)
    powers = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200)) * widths
    # The nearest power has the same mean log density, which rises with the exponent.
    means = np.maximum.accumulate(powers @ log_density / powers.sum(axis=1))
    return np.interp(share @ log_density / np.where(total > 0, total, np.nan), means, _EXPONENTS)


def linear_fisher(first: Array, second: Array) -> tuple[float, float]:
    """d′² between two stimuli from their trials (trial, cell): of the best linear readout, and for independent cells.

    Both are free of the bias of few trials (Kanitscheider et al. 2015), so either can be negative. Divided by the
    squared distance between the stimuli they are linear Fisher information. NaN unless trials exceed cells + 3.
    """
    residuals = np.vstack([first - first.mean(axis=0), second - second.mean(axis=0)])
    df, noise = len(residuals) - 2, 1 / len(first) + 1 / len(second)
    spread = np.sqrt(np.sum(residuals**2, axis=0) / df)
    varies = spread > 1e-9 * spread.max()
    if df <= varies.sum() + 1:
        return np.nan, np.nan
    residuals = residuals[:, varies] / spread[varies]
    difference = (first.mean(axis=0) - second.mean(axis=0))[varies] / spread[varies]
    variances, modes = np.linalg.eigh(residuals.T @ residuals / df)
    kept = variances > 1e-9  # a cell that only repeats others adds nothing
    together = np.sum((difference @ modes[:, kept]) ** 2 / variances[kept])
    return (
        float(together * (df - kept.sum() - 1) / df - kept.sum() * noise),
        float(difference @ difference * (df - 2) / df - len(difference) * noise),
    )
