"""Simulated threshold experiments with known truth, made without any of effdata's theory.

A general optimiser places the cells of a linear readout, for a spike count and a population size that the score
is never told. The cells are then measured as a lab would: by noisy repeats, in steps, or by dose-response trials.
"""

from functools import cache

import numpy as np
import xarray as xr
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

THEORIES = ("infomax", "readout", "uniform", "log-uniform")
TRUTHS = (*THEORIES, "crowded")  # the last follows no theory
PRIORS = {"gamma:a=4,scale=10": stats.gamma(4, scale=10), "lognorm:s=1": stats.lognorm(1)}
READOUTS = [(150, 0.5), (150, 8.0), (300, 2.0)]  # cells in the population, and their spike count
REPEATS = 8


@cache
def readout_population(spec, size, count, off_share):
    """Ascending thresholds of least readout error, from the dense covariance of the cells' counts."""
    prior, on = PRIORS[spec], np.arange(size) >= round(off_share * size)
    grid = np.geomspace(*prior.ppf([1e-9, 1 - 1e-12]), 20_000)
    moment = cumulative_trapezoid((grid - prior.mean()) * prior.pdf(grid), grid, initial=0)
    sign = np.where(on, -1, 1)

    def error(log_gaps):
        thresholds = np.cumsum(np.exp(log_gaps))
        below = prior.cdf(thresholds)
        driven = np.where(on, 1 - below, below)
        covariance = np.outer(sign, sign) * (np.minimum.outer(below, below) - np.outer(below, below))
        with_stimulus = sign * np.interp(thresholds, grid, moment)
        weights = np.linalg.solve(covariance + np.diag(driven / count + 1e-14), with_stimulus)
        others = np.where(on, np.tri(size, k=-1), np.tri(size, k=-1).T)  # driven at each cell's threshold
        miss = thresholds - prior.mean() - (others - driven) @ weights
        slope = sign * prior.pdf(thresholds) * weights * (weights * (1 + 1 / count) - 2 * miss)
        left = prior.var() - weights @ with_stimulus
        return np.log(left), np.cumsum(slope[::-1])[::-1] * np.exp(log_gaps) / left

    start = np.log(np.diff(prior.ppf(np.arange(size + 1) / (size + 1))))
    best = minimize(error, start, jac=True, method="L-BFGS-B", bounds=[(-12, 5)] * size)
    return np.cumsum(np.exp(best.x))


def population(truth, spec, off_share, rng):
    """The quantile function of one population's thresholds. Its lowest `off_share` are OFF cells."""
    prior = PRIORS[spec]
    low, high = prior.ppf([rng.uniform(0.005, 0.1), rng.uniform(0.9, 0.995)])
    readout = READOUTS[rng.integers(len(READOUTS))]
    return {
        "infomax": prior.ppf,
        "readout": lambda shares: np.quantile(readout_population(spec, *readout, off_share), shares),
        "uniform": lambda shares: low + (high - low) * shares,
        "log-uniform": lambda shares: low * (high / low) ** shares,
        "crowded": lambda shares: prior.ppf(ndtr(0.5 + 0.35 * ndtri(shares))),
    }[truth]


def picked(n_cells, groups, rng):
    """The quantiles of some cells, and their animals. Those of an animal share 30% of their variance."""
    scores, animal = rng.standard_normal(n_cells), np.arange(n_cells) % max(groups, 1)
    if groups:
        scores = np.sqrt(0.7) * scores + np.sqrt(0.3) * rng.standard_normal(groups)[animal]
    return ndtr(scores), animal


def table(on, **columns):
    columns = {"polarity": np.where(on, "ON", "OFF"), **columns}
    return xr.Dataset(
        {name: ("cell", values) for name, values in columns.items()},
        coords={"cell": np.arange(len(on))},
        attrs={"kind": "thresholds", "simulated": 1},
    )


def repeated(true, on, size, told, rng):
    """Means of repeats whose noise is heavy-tailed, differs between cells, and grows with the threshold.

    A mean's error is about `size` times the spread of the true thresholds.
    """
    spread = size * true.std() * np.sqrt(REPEATS * true / true.mean()) * rng.lognormal(-0.1, 0.3, len(true))
    repeats = true + spread * rng.logistic(0, np.sqrt(3) / np.pi, (REPEATS, len(true)))
    errors = {"standard_error": stats.sem(repeats)} if told else {}
    return table(on, threshold=repeats.mean(axis=0), **errors)


def stepped(true, on, animal):
    """Rounded to steps of 5, up to a top level that about a tenth of the cells lie beyond."""
    rounded = 5 * np.round(true / 5)
    top = np.quantile(rounded, 0.9, method="lower")
    beyond = rounded > top
    return table(on, threshold=np.where(beyond, top + 2.5, rounded), censored=beyond * 1, group=animal)


def trials(true, rng):
    """Four trials at each of 8 doses, which stop short of the plateau of about a third of the cells.

    Slopes and gains vary twofold and more between cells, and noise grows with the response.
    """
    doses = 2.5 * np.quantile(true, 0.67) / 2.5 ** np.arange(7, -1, -1)
    slope, gain = rng.lognormal([[0.4], [0]], [[0.35], [0.4]], (2, len(true)))
    mean = (gain[:, None] / (1 + (true[:, None] / doses) ** slope[:, None]))[..., None]
    response = mean + (0.08 + 0.08 * mean) * rng.standard_normal((len(true), len(doses), 4))
    return xr.Dataset(
        {"response": (("cell", "dose", "trial"), response)},
        coords={"cell": np.arange(len(true)), "dose": doses},
        attrs={"kind": "thresholds", "simulated": 1, "unfitted": 1},
    )
