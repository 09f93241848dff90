"""One line of the calibration table."""

from dataclasses import dataclass

import numpy as np

TARGETS = {"covers": (0.92, 0.98), "rejects": (0.03, 0.07)}


@dataclass(frozen=True)
class Row:
    """How often an interval covered its target, or a test rejected a true null, in simulations."""

    metric: str
    check: str  # "covers" or "rejects"
    rate: float
    simulations: int

    @property
    def finding(self):
        """'' on target, 'conservative' if it errs on the safe side, and 'MISS' otherwise."""
        low, high = TARGETS[self.check]
        if low <= self.rate <= high:
            return ""
        return "conservative" if (self.rate > high) == (self.check == "covers") else "MISS"


def coverage(metric, intervals, truth):
    """The share of (low, high) `intervals` that hold `truth`. An undefined interval counts as a miss."""
    low, high = np.asarray(intervals, dtype=float).T
    return Row(metric, "covers", float(np.mean((low <= truth) & (truth <= high))), len(low))


def rejection(metric, p_values):
    """The share of `p_values`, all under the null, that reject at 5%."""
    return Row(metric, "rejects", float(np.mean(np.asarray(p_values) <= 0.05)), len(p_values))
