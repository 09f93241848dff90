"""Many small bounded least-squares fits at once, of the form y ≈ baseline + gain × shape(x, *parameters)."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import fdtrc

from effdata.core.progress import track
from effdata.core.types import Array

Shape = Callable[..., Array]

_BLOCK = 500  # rows fitted together; memory does not grow past this
_STEP = 1e-7  # of finite differences: shape parameters should be of order 1
_TOLERANCE = 1e-9  # of the fall in error, as a share of the row's sum of squares
_MAX_STEPS = 200


@dataclass(frozen=True)
class Means:
    """Repeated measurements, reduced to all that least squares needs. Arrays are (row, level).

    Each row's tested levels come first, in rising order; the rest are padding with a count of 0.
    """

    x: Array
    mean: Array
    count: Array
    scatter: Array  # the sum of squares about each mean

    @classmethod
    def of(cls, x: Array, trials: Array) -> "Means":
        """From trials (row, x, repeat), NaN where missing. Equal values of x are pooled."""
        levels, level_of = np.unique(x, return_inverse=True)

        def pooled(values: Array) -> Array:
            total = np.zeros((len(levels), len(trials)))
            np.add.at(total, level_of, np.nansum(values, axis=2).T)
            return total.T

        count = pooled(~np.isnan(trials))
        mean = pooled(trials) / np.maximum(count, 1)
        scatter = pooled((trials - mean[:, level_of, None]) ** 2)
        order = np.argsort(count == 0, axis=1, kind="stable")[:, : max(1, (count > 0).sum(axis=1).max())]
        mean, count, scatter = (np.take_along_axis(a, order, axis=1) for a in (mean, count, scatter))
        return cls(np.where(count > 0, levels[order], levels[order[:, :1]]), mean, count, scatter)

    def __getitem__(self, rows: Array | slice) -> "Means":
        return Means(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.x)

    @property
    def n_levels(self) -> Array:
        return (self.count > 0).sum(axis=1)

    @property
    def levels(self) -> Array:
        """The values of x that any row was tested at, in rising order."""
        return np.unique(self.x[self.count > 0])

    @property
    def extremes(self) -> tuple[Array, Array]:
        """Each row's least and greatest mean."""
        tested = np.where(self.count > 0, self.mean, self.mean[:, :1])
        return tested.min(axis=1), tested.max(axis=1)

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.scatter / np.where(self.count > 1, self.count * (self.count - 1), np.nan))

    @property
    def flat_error(self) -> Array:
        """The error of the best constant."""
        grand = (self.count * self.mean).sum(axis=1) / np.maximum(self.count.sum(axis=1), 1)
        return self.error(grand[:, None])

    def error(self, predicted: Array) -> Array:
        """The sum of squared residuals over trials, less the scatter that no curve can remove."""
        return (self.count * (self.mean - predicted) ** 2).sum(axis=1)

    def improvement_p(self, null_error: Array, error: Array, added: Array | int, used: Array | int) -> Array:
        """F test of a model with `used` parameters against one with `added` fewer; NaN if none is spare."""
        spare = self.count.sum(axis=1) - used
        with np.errstate(divide="ignore", invalid="ignore"):
            f = np.maximum(null_error - error, 0) / added / ((error + self.scatter.sum(axis=1)) / spare)
        return np.where(spare > 0, fdtrc(added, np.maximum(spare, 1), np.nan_to_num(f)), np.nan)


def mostly_repeated(count: Array, axis: int | None = None) -> Array:
    """Whether at least half of the levels that were measured were measured more than once."""
    return np.asarray(2 * np.sum(count > 1, axis=axis) >= np.sum(count > 0, axis=axis))


def fit_shapes(
    data: Means, shape: Shape, starts: list[Array], lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Each row's best (baseline, gain, *parameters) within its bounds, and its error.

    `starts` are sets of candidate parameters, each (candidate, parameter). The best of every set is refined,
    so sets that cover different kinds of curve guard against local minima. Equal bounds fix a parameter.
    """
    blocks = [slice(first, first + _BLOCK) for first in range(0, len(data), _BLOCK)]
    fits = [
        _fit_block(data[rows], shape, starts, lower[rows], upper[rows])
        for rows in (track(blocks, "Fitting curves", len(blocks)) if len(blocks) > 4 else blocks)
    ]
    return np.concatenate([fit[0] for fit in fits]), np.concatenate([fit[1] for fit in fits])


def predict(shape: Shape, x: Array, parameters: Array) -> Array:
    """The fitted curves (row, x)."""
    baseline, gain, *rest = parameters.T[..., None]
    return baseline + gain * shape(x, *rest)


def _fit_block(
    data: Means, shape: Shape, starts: list[Array], lower: Array, upper: Array
) -> tuple[Array, Array]:
    guesses = np.concatenate([_best_candidates(data, shape, each, lower, upper) for each in starts])
    rows = np.tile(np.arange(len(data)), len(starts))
    parameters, error = _refine(data[rows], shape, guesses, lower[rows], upper[rows])
    best = error.reshape(len(starts), -1).argmin(axis=0) * len(data) + np.arange(len(data))
    return parameters[best], error[best]


def _best_candidates(data: Means, shape: Shape, candidates: Array, lower: Array, upper: Array) -> Array:
    """Try every candidate on every row by matrix products: baseline and gain are linear, so closed-form."""
    levels, level_of = np.unique(data.x, return_inverse=True)
    count, total = np.zeros((2, len(data), len(levels)))
    where = (np.arange(len(data))[:, None], level_of.reshape(data.x.shape))
    np.add.at(count, where, data.count)
    np.add.at(total, where, data.count * data.mean)
    curves = shape(levels[:, None], *candidates.T)
    n, y = count.sum(axis=1, keepdims=True), total.sum(axis=1, keepdims=True)
    f, ff, fy = count @ curves, count @ curves**2, total @ curves
    gain = (fy - f * y / n) / np.maximum(ff - f**2 / n, 1e-12)
    baseline = np.clip((y - gain * f) / n, lower[:, :1], upper[:, :1])
    gain = np.clip((fy - baseline * f) / np.maximum(ff, 1e-12), lower[:, 1:2], upper[:, 1:2])
    error = baseline * (baseline * n - 2 * y) + gain * (gain * ff + 2 * baseline * f - 2 * fy)
    for column, values in enumerate(candidates.T, start=2):
        error[(values < lower[:, column, None] - 1e-9) | (values > upper[:, column, None] + 1e-9)] = np.inf
    best = (np.arange(len(data)), error.argmin(axis=1))
    return np.clip(np.column_stack([baseline[best], gain[best], candidates[best[1]]]), lower, upper)


def _refine(data: Means, shape: Shape, parameters: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Levenberg-Marquardt steps, taken by all unfinished rows together."""
    error = data.error(predict(shape, data.x, parameters))
    negligible = _TOLERANCE * data.flat_error
    damping = np.full(len(data), 1e-2)
    rows = np.arange(len(data))
    for _ in range(_MAX_STEPS):
        part = data[rows]
        proposal = _step(part, shape, parameters[rows], lower[rows], upper[rows], damping[rows])
        fall = error[rows] - part.error(predict(shape, part.x, proposal))
        better = fall > 0
        parameters[rows[better]] = proposal[better]
        error[rows[better]] -= fall[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.3, 5), 1e-9)
        rows = rows[(np.abs(fall) > negligible[rows]) & (damping[rows] < 1e8)]
        if not len(rows):
            break
    return parameters, data.error(predict(shape, data.x, parameters))


def _step(data: Means, shape: Shape, parameters: Array, lower: Array, upper: Array, damping: Array) -> Array:
    """One damped Gauss-Newton step. A parameter that presses against its bound is held there."""
    baseline, gain, *rest = parameters.T[..., None]
    curve = shape(data.x, *rest)
    nudged = (shape(data.x, *rest[:i], value + _STEP, *rest[i + 1 :]) for i, value in enumerate(rest))
    weight = np.sqrt(data.count)
    slopes = [np.ones_like(curve), curve, *(gain * (each - curve) / _STEP for each in nudged)]
    jacobian = np.stack(slopes, axis=1) * weight[:, None]
    descent = np.einsum("rpx,rx->rp", jacobian, weight * (data.mean - baseline - gain * curve))
    free = ~(((parameters <= lower) & (descent <= 0)) | ((parameters >= upper) & (descent >= 0)))
    curvature = jacobian @ jacobian.transpose(0, 2, 1) * free[:, :, None] * free[:, None, :]
    diagonal = np.einsum("rpp->rp", curvature)
    # The floor keeps a parameter that has almost no effect from taking a huge step.
    floor = 1e-4 * np.column_stack([np.ones((len(data), 2)), np.tile(gain**2 + 1e-100, len(rest))])
    diagonal += damping[:, None] * np.maximum(diagonal, floor)
    return np.clip(parameters + np.linalg.solve(curvature, (descent * free)[..., None])[..., 0], lower, upper)
