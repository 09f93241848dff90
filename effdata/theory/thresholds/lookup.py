"""A prior read from a table, for simulations and searches that consult it millions of times."""

import numpy as np

from effdata.core.types import Array
from effdata.theory.thresholds.densities import stimulus_grid
from effdata.theory.thresholds.readout import Distribution


class Lookup:
    """The probability and first moment of `prior`: exact at some 6,000 stimuli, and flat between them."""

    def __init__(self, prior: Distribution) -> None:
        self.mean, self.variance = prior.mean, prior.variance
        self._knots = stimulus_grid(prior)
        self._below = np.maximum.accumulate(prior.cdf(self._knots))
        self._moments = prior.partial_mean(self._knots)
        self._steps = np.diff(self._knots)
        self._density = np.diff(self._below) / self._steps
        # Between knots the moment is a parabola, which bends with the density and meets both exact values.
        self._slopes = np.diff(self._moments) / self._steps - self._density * self._steps / 2

    def pdf(self, x: Array) -> Array:
        return np.where((x < self._knots[0]) | (x > self._knots[-1]), 0.0, self._density[self._piece(x)])

    def cdf(self, x: Array) -> Array:
        return np.interp(x, self._knots, self._below, left=0.0, right=1.0)

    def ppf(self, q: Array) -> Array:
        return np.interp(q, self._below, self._knots)

    def partial_mean(self, x: Array) -> Array:
        piece = self._piece(x)
        into = np.clip(x, self._knots[0], self._knots[-1]) - self._knots[piece]
        return self._moments[piece] + into * (self._slopes[piece] + self._density[piece] * into / 2)

    def _piece(self, x: Array) -> Array:
        return np.searchsorted(self._knots[1:-1], x, side="right")
