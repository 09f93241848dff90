"""Where the thresholds of a very large optimal population lie (Gjorgjieva et al. 2019, eq. 8, 92, 108).

For most information their density is the prior itself. These are the two limits for the linear readout.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit, logit

from effdata.core.types import Array
from effdata.theory.thresholds.readout import EDGE, Distribution


def stimulus_grid(prior: Distribution, points: int = 2001) -> Array:
    """Ascending stimulus values that resolve both the bulk of the prior and its far tails."""
    tails = expit(np.linspace(logit(10 * EDGE), -logit(10 * EDGE), points))
    values = prior.ppf(np.concatenate([tails, np.linspace(0, 1, points)[1:-1]]))
    return np.unique(np.concatenate([values, np.linspace(values.min(), values.max(), points)]))


def noiseless_cumulative(prior: Distribution, grid: Array) -> Array:
    """Share of thresholds below each grid value without noise, where their density is p^(1/3)."""
    masses = np.maximum(np.diff(prior.cdf(grid)), 0.0)
    cumulative = np.concatenate([[0.0], np.cumsum(np.cbrt(masses * np.diff(grid) ** 2))])
    return cumulative / cumulative[-1]


def noisy_cumulative(prior: Distribution, grid: Array, on: bool) -> Array:
    """Share of one polarity's thresholds below each value of a grid that spans them, with spiking noise.

    At any finite count, noise outweighs the steps once there are enough cells, and the density tends to
    the square root of the share of stimuli that drive a cell, not to p^(1/3).
    """
    below = prior.cdf(grid)
    cumulative = cumulative_trapezoid(np.sqrt(1 - below if on else below), grid, initial=0.0)
    return cumulative / cumulative[-1]
