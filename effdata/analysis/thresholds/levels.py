"""Recognising thresholds that were measured in steps, such as every 5 dB or every half decade."""

import numpy as np

from effdata.core.types import Array
from effdata.environment import Prior

LEAST_REPEATS = 3
LEAST_REPEATED_SHARE = 0.1
MOST_LEVELS = 10_000
SLACK = 0.34  # of a step; lets 1-3-10 and 1-2-5 series pass as even in the logarithm


def tested_levels(thresholds: Array, prior: Prior) -> Array | None:
    """The ladder that the thresholds lie on, continued across the prior; None if they show no ladder."""
    distinct = np.unique(thresholds)
    repeats = len(thresholds) - len(distinct)
    if len(distinct) < 3 or repeats < max(LEAST_REPEATS, LEAST_REPEATED_SHARE * len(thresholds)):
        return None
    ends = prior.ppf(np.array([1e-6, 1 - 1e-6]))
    ladders = [_ladder(distinct, ends)]
    if distinct[0] > 0:
        in_logs = _ladder(np.log(distinct), np.log(np.maximum(ends, 1e-6 * distinct[0])))
        ladders.append(None if in_logs is None else np.exp(in_logs))
    found = [ladder for ladder in ladders if ladder is not None]
    return min(found, key=lambda ladder: np.ptp(np.searchsorted(ladder, distinct)), default=None)


def _ladder(values: Array, ends: Array) -> Array | None:
    gaps = np.diff(values)
    step = np.median(gaps[gaps < 1.5 * gaps.min()])
    rungs = np.round(gaps / step)
    below, above = np.ceil(np.maximum([values[0] - ends[0], ends[1] - values[-1]], 0) / step)
    if np.abs(gaps / step - rungs).max() > SLACK or rungs.sum() > MOST_LEVELS:
        return None
    within = np.interp(np.arange(rungs.sum() + 1), np.append(0, np.cumsum(rungs)), values)
    lower = values[0] - step * np.arange(min(below, MOST_LEVELS), 0, -1)
    return np.concatenate([lower, within, values[-1] + step * np.arange(1, min(above, MOST_LEVELS) + 1)])
