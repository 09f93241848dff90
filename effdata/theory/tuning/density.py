"""The exponent `a` of cell density ∝ p^a, by maximum likelihood."""

from functools import cached_property

import numpy as np

from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh

# The likelihood is tabulated at exponents that are 0.02 apart near the theories' values and reach ±60.
_STEPS = np.linspace(-4.8, 4.8, 481)


def _exponent_at(step: Array) -> Array:
    return 0.5 + np.sinh(step)


TRIED_EXPONENTS = _exponent_at(_STEPS)


class PowerFamily:
    """The densities p^a / ∫p^a of one prior. Build it once; each fit then costs almost nothing."""

    def __init__(self, prior: Mesh) -> None:
        self.prior = prior
        positive = prior.density > 0
        logs = np.log(prior.density[positive])
        shift = np.maximum(TRIED_EXPONENTS * logs.min(), TRIED_EXPONENTS * logs.max())
        self._mass = np.zeros((len(TRIED_EXPONENTS), len(positive)))
        self._mass[:, positive] = np.exp(np.maximum(np.outer(TRIED_EXPONENTS, logs) - shift[:, None], -600))
        self._mass *= np.diff(prior.edges)
        total = self._mass.sum(axis=1)
        self._mass /= total[:, None]
        self._log_normaliser = shift + np.log(total)

    def log_likelihood(self, log_prior: Array) -> Array:
        """Of cells at these log prior densities, for each of `TRIED_EXPONENTS` (the last axis)."""
        return np.multiply.outer(log_prior, TRIED_EXPONENTS) - self._log_normaliser

    def interval_log_likelihood(self, low: Array, high: Array) -> Array:
        """The same for cells known only to lie in intervals."""
        return np.log(np.maximum(self._below(high) - self._below(low), 1e-300))

    def best(self, log_likelihood: Array) -> Array:
        """Where each tabulated log likelihood peaks, refined by a parabola; at most the table's end."""
        if self.prior.is_flat:
            return np.full(log_likelihood.shape[:-1], np.nan)
        top = np.clip(log_likelihood.argmax(axis=-1), 1, len(_STEPS) - 2)
        left, middle, right = (
            np.take_along_axis(log_likelihood, (top + k)[..., None], axis=-1)[..., 0] for k in (-1, 0, 1)
        )
        offset = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-200))
        return _exponent_at(_STEPS[top] + np.clip(offset, -1, 1) * (_STEPS[1] - _STEPS[0]))

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self._mass, axis=1)

    def _below(self, stimulus: Array) -> Array:
        edges = self.prior.edges
        turns, stimulus = self.prior.turns(stimulus)
        index = np.clip(np.searchsorted(edges, stimulus) - 1, 0, len(edges) - 2)
        above = np.clip((edges[index + 1] - stimulus) / np.diff(edges)[index], 0, 1)
        return (turns + self._cumulative[:, index] - above * self._mass[:, index]).T
