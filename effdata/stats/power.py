"""The power of a test on the sum of independent draws, by convolution rather than simulation."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, special

from effdata.core.types import Array

LATTICE = 400
MOST_CONVOLVED = 500  # beyond this many draws the sum is as good as normal


def sum_test_power(values: Array, null: Array, truth: Array, n: int, alpha: float) -> float:
    """The chance that an equal-tailed level-`alpha` test on the sum of `n` draws rejects.

    Draws take `values` with the probabilities `truth`; the null hypothesis gives them the probabilities `null`.
    """
    tails = np.array([alpha / 2, 1 - alpha / 2])
    if n > MOST_CONVOLVED:
        (null_mean, null_sd), (mean, sd) = (_moments(values, mass) for mass in (null, truth))
        low, high = special.ndtr((math.sqrt(n) * (null_mean - mean) + null_sd * special.ndtri(tails)) / sd)
    else:
        low, high = np.interp(tails, _cumulative_sum(values, null, n), _cumulative_sum(values, truth, n))
    return float(low + 1 - high)


def smallest_sufficient(power_at: Callable[[int], float], wanted: float, most: int) -> int | None:
    """The least sample size, up to `most`, at which a rising power reaches `wanted`."""
    too_few, enough = 0, 1
    while power_at(enough) < wanted:
        if enough >= most:
            return None
        too_few, enough = enough, min(2 * enough, most)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if power_at(middle) >= wanted else (middle, enough)
    return enough


def _moments(values: Array, mass: Array) -> tuple[float, float]:
    mean = float(mass @ values)
    return mean, math.sqrt(mass @ (values - mean) ** 2) or np.finfo(float).tiny


def _cumulative_sum(values: Array, mass: Array, n: int) -> Array:
    """The distribution function of the sum, with each value's mass shared between two lattice points."""
    place = (values - values.min()) / np.ptp(values) * LATTICE
    below = np.minimum(place.astype(int), LATTICE - 1)
    one = np.bincount(below, mass * (below + 1 - place), LATTICE + 1)
    one += np.bincount(below + 1, mass * (place - below), LATTICE + 1)
    length = fft.next_fast_len(n * LATTICE + 1, real=True)
    total = np.cumsum(np.maximum(fft.irfft(fft.rfft(one, length) ** n, length), 0))
    return np.concatenate([[0], total / total[-1]])
