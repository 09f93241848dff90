"""Small populations with spontaneous firing, sigmoid responses or non-Poisson counts, computed numerically.

These are the extensions of Gjorgjieva et al. 2019 (S1 Text). Every spike count now says something, so all
patterns of counts are summed.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.optimize import minimize
from scipy.special import entr, expit, gammainc, logit

from effdata.core.types import Array
from effdata.theory.thresholds.infomax import infomax_quantiles
from effdata.theory.thresholds.readout import Distribution

TAIL = 1e-9  # counts rarer than this are lumped together
NODES, WEIGHTS = np.polynomial.legendre.leggauss(5)
PRIOR_BREAKS = np.array([0, 1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5])
SIGMOID_BREAKS = np.array(
    [-24, -16, -10, -6, -3.5, -1.5, 0, 1.5, 3.5, 6, 10, 16, 24]
)  # in units of 1 / slope


@dataclass(frozen=True)
class SoftCell:
    """A mean count that rises from `spontaneous` to `count`, by a logistic curve or, by default, a step."""

    count: float
    spontaneous: float = 0.0
    slope: float = math.inf  # per unit of the stimulus
    fano: float = 1.0

    def mean_counts(self, stimuli: Array, thresholds: Array, on: Array) -> Array:
        """Cells × stimuli."""
        beyond = np.where(on, 1.0, -1.0)[:, None] * (stimuli - thresholds[:, None])
        drive = beyond > 0 if math.isinf(self.slope) else expit(self.slope * beyond)
        return self.spontaneous + (self.count - self.spontaneous) * drive

    @cached_property
    def n_outcomes(self) -> int:
        """How many different counts are followed."""
        counts = np.arange(1, int(self.count + 10 * math.sqrt(self.count * self.fano) + 30 * self.fano + 3))
        return int(np.sum(gammainc(counts / self.fano, self.count / self.fano) > TAIL)) + 2


def count_probabilities(means: Array, fano: float, n_outcomes: int) -> Array:
    """Probabilities of 0, 1, ... spikes along a new last axis; the last outcome takes all higher counts.

    Spikes are a stationary renewal process with gamma intervals, which has exactly the given mean, is Poisson
    at `fano` = 1, and has that Fano factor at large counts. No count with a mean below 1 can have a Fano
    factor below 1 − mean, so at small counts it returns to 1.
    """
    spikes, means = np.arange(1, n_outcomes), means[..., None]
    shape, time = spikes / fano, means / fano
    time_left = means * gammainc(shape, time) - spikes * gammainc(shape + 1, time)
    at_least = -np.diff(np.concatenate([means, time_left], axis=-1))
    return np.maximum(-np.diff(at_least, prepend=1.0, append=0.0), 0.0)


def soft_information(prior: Distribution, thresholds: Array, on: Array, cell: SoftCell) -> float:
    """Bits between the stimulus and the pattern of spike counts."""
    stimuli, weights = _quadrature(prior, thresholds, cell)
    given = count_probabilities(cell.mean_counts(stimuli, thresholds, on), cell.fano, cell.n_outcomes)
    half = len(thresholds) // 2
    patterns = _joint(given[:half], weights).T @ _joint(given[half:], np.ones_like(weights))
    return float((entr(patterns).sum() - weights @ entr(given).sum(axis=(0, 2))) / np.log(2))


def soft_spikes(prior: Distribution, thresholds: Array, on: Array, cell: SoftCell) -> float:
    """Mean number of spikes that the whole population fires for one stimulus."""
    stimuli, weights = _quadrature(prior, thresholds, cell)
    return float(cell.mean_counts(stimuli, thresholds, on).sum(axis=0) @ weights)


def best_soft_thresholds(prior: Distribution, on: Array, cell: SoftCell) -> Array:
    """The most informative thresholds found for these polarities, OFF cells first. They may overlap."""
    n_cells, n_off = len(on), int(np.sum(~on))

    def thresholds(position: Array) -> Array:
        return prior.ppf(expit(np.clip(position, -25, 25)))

    apart = logit(infomax_quantiles(np.full(n_cells, cell.count), n_off))
    searches = [
        minimize(
            lambda position: -soft_information(prior, thresholds(position), on, cell),
            start,
            method="Nelder-Mead",
            options={
                "initial_simplex": start + 0.3 * np.eye(n_cells + 1, n_cells),
                "xatol": 1e-4,
                "fatol": 1e-10,
            },
        )
        for start in (apart, -0.1 * apart)
    ]
    return thresholds(min(searches, key=lambda search: search.fun).x)


def _quadrature(prior: Distribution, thresholds: Array, cell: SoftCell) -> tuple[Array, Array]:
    """Stimuli and weights for a mean over the prior, in panels that end where a response bends."""
    if math.isinf(cell.slope):
        breaks = np.unique(np.concatenate([[0.0, 1.0], prior.cdf(thresholds)]))
        nodes, weights = np.zeros(1), np.full(1, 2.0)
    else:
        bends = prior.cdf((thresholds[:, None] + SIGMOID_BREAKS / cell.slope).ravel())
        breaks, nodes, weights = np.unique([*PRIOR_BREAKS, *(1 - PRIOR_BREAKS), *bends]), NODES, WEIGHTS
    halves = np.diff(breaks)[:, None] / 2
    quantiles = np.clip(breaks[:-1, None] + halves * (1 + nodes), 1e-15, 1 - 1e-15)
    return prior.ppf(quantiles.ravel()), (halves * weights).ravel()


def _joint(given: Array, weights: Array) -> Array:
    """Stimuli × patterns: weight times the probability of each pattern of these cells' counts."""
    return reduce(
        lambda joint, cell: (joint[:, :, None] * cell[:, None, :]).reshape(len(weights), -1),
        given,
        weights[:, None],
    )
