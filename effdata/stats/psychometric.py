"""Cumulative Gaussians with a shared lapse rate, fitted to counts of two-alternative choices."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from effdata.core.types import Array

MOST_LAPSE = 0.1
_FACTORS = np.sinh(np.linspace(-4, 4, 61)) / 12  # logarithms, finest near the fitted threshold
_LOG_SPREAD = 7  # how far a threshold may lie from the tested differences, in natural logarithms


@dataclass(frozen=True)
class Psychometric:
    """P(chosen) = lapse + (1 − 2 lapse) Φ((difference − bias) / threshold), for each condition."""

    threshold: Array
    bias: Array
    lapse: float
    low: Array  # each threshold's 95% interval
    high: Array

    def probability(self, condition: Array, difference: Array) -> Array:
        z = (difference - self.bias[condition]) / self.threshold[condition]
        return self.lapse + (1 - 2 * self.lapse) * special.ndtr(z)


def fit_psychometric(
    condition: Array, difference: Array, chosen: Array, total: Array, lapse: float | None, biased: bool
) -> Psychometric:
    """By maximum likelihood. `lapse` is fitted if it is None; intervals are from the profile likelihood."""
    count = int(condition.max()) + 1
    scale = np.sqrt(np.bincount(condition, total * difference**2) / np.bincount(condition, total))
    x = difference / scale[condition]

    def terms(parameters: Array) -> tuple[Array, Array]:
        """Each row's probability, and its derivatives by log threshold, bias and lapse."""
        spread, rate = np.exp(parameters[condition]), parameters[-1] * MOST_LAPSE
        z = (x - parameters[count + condition]) / spread
        step, slope = special.ndtr(z), (1 - 2 * rate) * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        probability = np.clip(rate + (1 - 2 * rate) * step, 1e-12, 1 - 1e-12)
        return probability, np.array([-slope * z, -slope / spread, (1 - 2 * step) * MOST_LAPSE])

    def cost(parameters: Array) -> tuple[float, Array]:
        p, slopes = terms(parameters)
        pull = slopes * (total * p - chosen) / (p * (1 - p))
        gradient = np.r_[np.bincount(condition, pull[0]), np.bincount(condition, pull[1]), pull[2].sum()]
        return -float(chosen @ np.log(p) + (total - chosen) @ np.log1p(-p)), gradient

    rates = (0.0, 1.0) if lapse is None else (lapse / MOST_LAPSE,) * 2
    bounds = [(-_LOG_SPREAD, _LOG_SPREAD)] * count + [(-5.0 * biased, 5.0 * biased)] * count + [rates]
    starts = (
        np.r_[np.full(count, size), np.zeros(count), np.clip(rate, *rates)]
        for size, rate in ((0, 0.1), (-1, 0.4))
    )
    fits = (optimize.minimize(cost, start, jac=True, bounds=bounds, tol=1e-11) for start in starts)
    best = min(fits, key=lambda fit: fit.fun).x
    threshold, bias = np.exp(best[:count]) * scale, best[count:-1] * scale
    lapses = np.unique(np.linspace(*rates, 11)) * MOST_LAPSE
    shifts = np.linspace(-0.6, 0.6, 13) if biased else np.zeros(1)
    profiles = [
        _profile((difference[own] - bias[at]) / threshold[at], chosen[own], total[own], shifts, lapses)
        for at, own in enumerate(condition == np.arange(count)[:, None])
    ]
    low, high = threshold * _intervals(np.array(profiles))
    return Psychometric(threshold, bias, float(best[-1] * MOST_LAPSE), low, high)


def _profile(z: Array, chosen: Array, total: Array, shifts: Array, lapses: Array) -> Array:
    """Lapse × factor of the threshold: the log likelihood at the best bias."""
    step = special.ndtr((z - shifts[:, None, None]) / np.exp(_FACTORS)[:, None])
    chances = (np.clip(rate + (1 - 2 * rate) * step, 1e-12, 1 - 1e-12) for rate in lapses)
    return np.array([(np.log(p) @ chosen + np.log1p(-p) @ (total - chosen)).max(axis=0) for p in chances])


def _intervals(profiles: Array) -> Array:
    """The factors by which each threshold can fall and rise; 0 or infinite if nothing stops it."""
    each = profiles.max(axis=2)
    joint = (profiles + (each.sum(axis=0) - each)[..., None]).max(axis=1)
    ends, middle = [], len(_FACTORS) // 2
    for side, beyond in ((slice(middle, None, -1), -np.inf), (slice(middle, None), np.inf)):
        drops = np.sqrt(2 * (joint.max(axis=1, keepdims=True) - joint[:, side]))
        rising = np.minimum.accumulate(drops[:, ::-1], axis=1)[:, ::-1]
        ends.append([np.interp(1.96, row, _FACTORS[side], right=beyond) for row in rising])
    return np.exp(ends)
