"""Whether a fitted power law is plausible, and whether another tail does better."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from effdata.core.types import Array
from effdata.stats.tails.fit import Tail, fit_tail


@dataclass(frozen=True)
class RivalFit:
    """Another distribution fitted to the same tail."""

    log_ratio: float  # log-likelihood of the power law less that of the other, in nats
    p: float
    survival: Array  # of the other distribution, at the sorted values of the tail


def simulated_distance(values: Array, tail: Tail, rng: np.random.Generator) -> float:
    """KS distance of a sample whose tail is truly this power law, refitted with a cut-off of its own.

    Below the cut-off the sample is drawn from the data (Clauset et al. 2009, section 4.1).
    """
    body = values[values < tail.cutoff] / tail.cutoff
    size = rng.binomial(len(values), tail.size / len(values))
    logs = np.minimum(rng.exponential(1 / tail.exponent, size), 700)  # e^710 overflows
    refitted = fit_tail(np.r_[rng.choice(body, len(values) - size), np.exp(logs)])
    return refitted.distance if refitted else np.nan


def compare_exponential(values: Array, tail: Tail) -> RivalFit:
    """Vuong's two-sided test; the sign of the ratio says which is better (Clauset et al. 2009, section 5)."""
    ratio = np.sort(values[values >= tail.cutoff]) / tail.cutoff
    excess = (ratio - 1) / np.mean(ratio - 1)
    power_law = np.log(tail.exponent) - (tail.exponent + 1) * np.log(ratio)
    difference = power_law + np.log(np.mean(ratio - 1)) + excess
    z = difference.sum() / (difference.std() * np.sqrt(tail.size))
    return RivalFit(float(difference.sum()), float(2 * special.ndtr(-abs(z))), np.exp(-excess))


def compare_log_normal(values: Array, tail: Tail) -> RivalFit:
    """Likelihood-ratio test against a log-normal tail, which can never fit worse.

    A power law is the limit of ever wider log-normals, so Vuong's test for separate families does not apply.
    Under the power law, twice the ratio is 0 half of the time and otherwise χ² with one degree of freedom.
    """
    excess = np.log(np.sort(values[values >= tail.cutoff]) / tail.cutoff) * tail.exponent  # mean 1
    square = np.mean(excess**2)
    if square >= 2:  # as spread out as a power law, or more: the best log-normal is the power law itself
        return RivalFit(0.0, 1.0, np.exp(-excess))

    def precision(start: float) -> float:
        """The best 1/σ for a normal distribution of logarithms cut `start` deviations above its mean."""
        return (np.sqrt(start**2 + 4 * square) - start) / (2 * square)

    def cost(start: float) -> float:
        k = precision(start)
        mills = np.sqrt(np.pi / 2) * special.erfcx(start / np.sqrt(2))
        return np.log(mills / k) + start * k + square * k**2 / 2

    best = optimize.minimize_scalar(lambda u: cost(np.sinh(u)), bounds=(-4, 7), method="bounded")
    start, gain = np.sinh(best.x), max(0.0, tail.size * (1 - best.fun))
    survival = np.exp(special.log_ndtr(-start - precision(start) * excess) - special.log_ndtr(-start))
    return RivalFit(-float(gain), float(special.ndtr(-np.sqrt(2 * gain))), survival)
