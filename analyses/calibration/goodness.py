"""The KS and Kuiper tests under their nulls: plain, on a grid, on a circle, and with an estimated prior."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analyses.calibration.common import rejection
from effdata.stats.goodness import Support, goodness_of_fit
from effdata.stats.resampling import stream

GROUPS = 10
CORRELATION = 0.3  # between cells of one group
PRIOR_SAMPLES = 100


@dataclass(frozen=True)
class Normal:
    mean: float = 0.0
    sd: float = 1.0

    @classmethod
    def fitted(cls, values):
        return cls(values.mean(), values.std())

    def cdf(self, x):
        return special.ndtr((x - self.mean) / self.sd)

    def ppf(self, q):
        return self.mean + self.sd * special.ndtri(q)


class Circle:
    def cdf(self, x):
        return x / 180

    def ppf(self, q):
        return q * 180


def normal_cells(n_cells, grouped, rng):
    """Standard normal values, alike within each group if `grouped`, and their groups."""
    values = rng.normal(size=n_cells)
    if not grouped:
        return values, None
    groups = np.arange(n_cells) % GROUPS
    return np.sqrt(1 - CORRELATION) * values + np.sqrt(CORRELATION) * rng.normal(size=GROUPS)[groups], groups


def p_values(n_cells, grouped, draws, rng):
    values, groups = normal_cells(n_cells, grouped, rng)
    angles, grid = 180 * special.ndtr(values), np.arange(8) * 22.5
    samples = rng.normal(size=PRIOR_SAMPLES)
    variants = {
        "KS": (values, Normal(), {}),
        "Kuiper": (angles, Circle(), {"axis": Support(180)}),
        "Kuiper, 8 tested values": (
            np.round(angles / 22.5) % 8 * 22.5,
            Circle(),
            {"axis": Support(180, grid)},
        ),
        "KS, prior estimated from samples": (
            values,
            Normal.fitted(samples),
            {"resample": lambda rng: Normal.fitted(rng.choice(samples, PRIOR_SAMPLES))},
        ),
    }
    return {
        name: goodness_of_fit(data, model, draws=draws, rng=rng, groups=groups, **options).p
        for name, (data, model, options) in variants.items()
    }


def run(n_cells, grouped, simulations, seed, draws=99):
    tests = [p_values(n_cells, grouped, draws, stream(seed, "goodness", i)) for i in range(simulations)]
    return [rejection(name, [test[name] for test in tests]) for name in tests[0]]
