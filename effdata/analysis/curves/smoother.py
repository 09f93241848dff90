"""Smooth curves of any shape through mean responses, with the smoothing chosen by cross-validation.

The smoother is kernel ridge regression with a Matérn 5/2 kernel, which is close to a quintic smoothing spline.
It is linear in the responses, so the noise that it lets through is known.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from effdata.core.types import Array
from effdata.stats.least_squares import Means, mostly_repeated

PENALTIES = 10 ** np.arange(-12, 3.1, 0.25)
_MOST_LEVELS, _BINS = 192, 96


@dataclass(frozen=True)
class Spacing:
    """The axis on which the tested stimuli are most evenly spaced: linear up to `knee`, logarithmic beyond."""

    knee: float = np.inf
    period: float | None = None

    @classmethod
    def of(cls, means: Means, period: float | None) -> "Spacing":
        if period is not None:
            return cls(period=period)
        rows = np.unique(means.x[means.n_levels > 2][:200], axis=0)
        rising = np.diff(rows) > 0
        if not rising.any():
            return cls()

        def unevenness(knee: float) -> float:
            gaps = np.log(np.where(rising, np.abs(np.diff(cls(knee).to(rows))) + 1e-300, np.nan))
            return float(np.nanvar(gaps, axis=1).mean())

        sizes = np.abs(rows[np.abs(rows) > 1e-12 * np.abs(rows).max()])
        knee = min(np.geomspace(sizes.min() / 30, sizes.max(), 24), key=unevenness)
        return cls(knee) if unevenness(knee) < 0.5 * unevenness(np.inf) - 1e-3 else cls()

    def to(self, stimulus: Array) -> Array:
        return stimulus if np.isinf(self.knee) else np.arcsinh(stimulus / self.knee)

    def evenly(self, low: float, high: float, count: int) -> Array:
        first, last = self.to(np.array([low, high]))
        even = np.linspace(first, last, count)[1:-1]
        return np.r_[low, even if np.isinf(self.knee) else self.knee * np.sinh(even), high]


@dataclass(frozen=True)
class Smoother:
    """The one smoother of all the cells that were shown the same stimuli equally often."""

    cells: Array
    stimulus: Array
    count: Array
    spacing: Spacing

    @property
    def repeated(self) -> bool:
        """Whether enough stimuli were repeated to tell the noise from their scatter."""
        return bool(mostly_repeated(self.count))

    def rows(self, values: Array) -> Array:
        """These cells' part of an array that is laid out like the `Means`."""
        return values[self.cells, : len(self.stimulus)]

    def scores(self, values: Array) -> Array:
        """The curves (cell, stimulus) in modes that run from rough to smooth. Noise is alike in all of them."""
        return values @ self._modes[1]

    def removed(self, penalty: Array | float) -> Array:
        """The share of each mode (the last axis) that a penalty smooths away."""
        penalty = np.asarray(penalty)[..., None]
        return penalty / (self._modes[0] + penalty)

    def risk(self, values: Array, scatter: Array) -> Array:
        """The log of generalised cross-validation's error over trials: (cell, each of `PENALTIES`)."""
        removed = self.removed(PENALTIES)
        error = self.scores(values) ** 2 @ removed.T**2 + scatter.sum(axis=1, keepdims=True)
        return np.log(error + 1e-300) - 2 * np.log(np.sum(self.count - 1) + removed.sum(axis=1))

    def operator(self, at: Array, penalty: float, straight: bool = False) -> Array:
        """The matrix (`at`, stimulus) from mean responses to the curve, which is level beyond the tested ends.

        With `straight`, the smoothed values at the tested stimuli are joined by straight lines.
        """
        tested, period, to = self.stimulus, self.spacing.period, self.spacing.to
        if straight:
            lines = [np.interp(to(at), to(tested), unit, period=period) for unit in np.eye(len(tested))]
            return np.transpose(lines) @ self.operator(tested, penalty)
        sizes, modes = self._modes
        return self._share + (self._basis(at) / (sizes + penalty)) @ modes.T

    def smoothed(self, values: Array, at: Array, penalty: Array) -> Array:
        """The curves through `values` (cell, stimulus), each with a penalty and at a row of stimuli of its own."""
        weights = self.scores(values) / (self._modes[0] + penalty[:, None])
        if (at == at[0]).all():
            return (values @ self._share)[:, None] + weights @ self._basis(at[0]).T
        return (values @ self._share)[:, None] + [
            self._basis(x) @ w for x, w in zip(at, weights, strict=True)
        ]

    @property
    def _share(self) -> Array:
        return self.count / self.count.sum()

    def _basis(self, at: Array) -> Array:
        at = at if self.spacing.period else np.clip(at, self.stimulus[0], self.stimulus[-1])
        return (self._kernel(at) - self._share @ self._kernel(self.stimulus)) @ self._modes[1]

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        root = np.sqrt(self.count)[:, None]
        contrasts = root * np.linalg.qr(root, "complete")[0][:, 1:]
        sizes, modes = np.linalg.eigh(contrasts.T @ self._kernel(self.stimulus) @ contrasts)
        return np.maximum(sizes, 0), contrasts @ modes

    def _kernel(self, at: Array) -> Array:
        tested = self.spacing.to(self.stimulus)
        apart = np.subtract.outer(self.spacing.to(at), tested)
        period = self.spacing.period
        reach = 2 * np.abs(np.sin(np.pi * apart / period)) if period else 4 * np.abs(apart) / np.ptp(tested)
        return (1 + reach + reach**2 / 3) * np.exp(-reach)


def smoothers(means: Means, spacing: Spacing) -> list[Smoother]:
    """The smoothers of cells that were each shown two or more stimuli."""
    found: dict[bytes, list[int]] = {}
    for cell, row in enumerate(np.hstack([means.x, means.count])):
        found.setdefault(row.tobytes(), []).append(cell)
    tested = means.count > 0
    return [
        Smoother(
            np.array(cells),
            means.x[cells[0], tested[cells[0]]],
            means.count[cells[0], tested[cells[0]]],
            spacing,
        )
        for cells in found.values()
    ]


def pooled(means: Means, spacing: Spacing) -> Means:
    """The means, with neighbouring stimuli pooled in bins if they are too many to smooth one by one."""
    if means.n_levels.max() <= _MOST_LEVELS:
        return means
    edges = spacing.evenly(means.x.min(), means.x.max(), _BINS + 1)
    index = np.searchsorted(edges[1:-1], means.x) + _BINS * np.arange(len(means))[:, None]

    def total(values: Array) -> Array:
        return np.bincount(index.ravel(), values.ravel(), len(means) * _BINS).reshape(-1, _BINS)

    count = total(means.count)
    x, mean = (total(means.count * values) / np.maximum(count, 1) for values in (means.x, means.mean))
    scatter = total(means.scatter + means.count * (means.mean - mean.ravel()[index]) ** 2)
    order = np.argsort(count == 0, axis=1, kind="stable")
    x, mean, count, scatter = (np.take_along_axis(each, order, axis=1) for each in (x, mean, count, scatter))
    return Means(np.where(count > 0, x, x[:, :1]), mean, count, scatter)
