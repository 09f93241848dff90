"""Curves that need not have one peak: Gabors, sigmoids and smooth curves. A peak is read off the fitted curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from effdata.analysis.curves.families import Readings
from effdata.analysis.curves.model_free import read_means
from effdata.analysis.curves.sigmoids import Sigmoids
from effdata.analysis.curves.smoother import PENALTIES, Spacing, pooled, smoothers
from effdata.core.types import Array
from effdata.stats.least_squares import Means, fit_shapes, predict
from effdata.theory import curves

_POINTS = 401  # at which a curve is searched for its peak
_MOST_AMPLITUDE = 4  # of a Gabor, in spans of the responses seen


@dataclass(frozen=True)
class FittedCurves:
    """The fitted curves as a function of stimuli (cell, stimulus), and the values of the family's `reported`."""

    at: Callable[[Array], Array]
    parameters: Sequence[Array] = ()


@dataclass(frozen=True)
class FreeFamily:
    """Like `Family`, for a shape with no formula for its peak. A smooth curve has no count of parameters."""

    label: str
    axis: str
    n_parameters: int
    fit: Callable[[Means, float | None], FittedCurves]
    reported: tuple[str, ...] = ()  # the parameters that become variables of the recording


def read_fit(means: Means, fit: FittedCurves, fine: Array, period: float | None) -> Readings:
    """The peak and the half points of each curve, within that cell's tested range."""
    if period is None:
        ranks = np.linspace(0, 1, _POINTS)
        x = np.array(
            [
                np.interp(ranks * (n - 1), np.arange(n), row[:n])
                for row, n in zip(means.x, means.n_levels, strict=True)
            ]
        )
    else:
        x = np.tile(np.linspace(0, period, _POINTS, endpoint=False), (len(means), 1))
    y = fit.at(x)
    read = read_means(Means(x, y, np.ones_like(y), 0 * y), fine[:1], period)
    cell, peak = np.arange(len(x)), y.argmax(axis=1).clip(1, _POINTS - 2)
    before, top, after = (y[cell, peak + step] for step in (-1, 0, 1))
    bend = np.where((top > before) & (top > after), 2 * top - before - after, np.inf)
    vertex = (after - before) / bend * (x[cell, peak + 1] - x[cell, peak - 1]) / 4
    return read._replace(
        preferred=read.preferred + vertex,
        error=means.error(fit.at(means.x)),
        response=fit.at(np.tile(fine, (len(x), 1))),
    )


def _gabor_shape(x: Array, centre: Array, log_sigma: Array, frequency: Array, phase: Array) -> Array:
    return curves.gabor(x, centre, np.exp(log_sigma), frequency, phase)


def _gabors(means: Means, _: float | None) -> FittedCurves:
    """No envelope or cycle is so fine that it could hide between a cell's stimuli."""
    origin, unit = means.x.min(), np.ptp(means.x)
    scaled = replace(means, x=(means.x - origin) / unit)
    first, last = scaled.x[:, 0], scaled.x.max(axis=1)
    gap = np.nanmedian(np.where(means.count[:, 1:] > 0, np.diff(scaled.x), np.nan), axis=1)
    least, most = means.extremes
    span = most - least
    bounds = [
        (least - span, most + span),
        (0, _MOST_AMPLITUDE * span),
        (first, last),
        (np.log(gap / 2), np.log(2 * (last - first))),
        (0, 0.4 / gap),
        (-8 * np.pi, 8 * np.pi),
    ]
    lower, upper = (np.column_stack(np.broadcast_arrays(*side)) for side in zip(*bounds, strict=True))
    centres = np.quantile(scaled.x[means.count > 0], np.linspace(0.04, 0.96, 15))
    sigmas, phases = np.geomspace(0.7 * np.median(gap), 0.5, 6), np.arange(8) * np.pi / 4
    starts = [
        np.array([(c, np.log(s), cycles / s, p) for c, s, p in product(centres, sigmas, phases)])
        for cycles in (0.08, 0.2, 0.4)  # in one standard deviation of the envelope
    ]
    found = fit_shapes(scaled, _gabor_shape, starts, lower, upper)[0]
    centre, log_sigma, frequency, phase = found.T[2:]
    phase = (phase + np.pi) % (2 * np.pi) - np.pi
    parameters = origin + unit * centre, unit * np.exp(log_sigma), frequency / unit, phase
    return FittedCurves(lambda x: predict(_gabor_shape, (x - origin) / unit, found), parameters)


def _sigmoids(means: Means, _: float | None) -> FittedCurves:
    found = Sigmoids.of(means)
    return FittedCurves(found.at, (found.midpoint, found.slope))


def _smooth(means: Means, period: float | None) -> FittedCurves:
    """A cell with repeats chooses its own smoothing. The others cannot tell their noise, so they choose together."""
    spacing = Spacing.of(means, period)
    means = pooled(means, spacing)
    plans = smoothers(means, spacing)
    risks, alone = np.zeros((len(means), len(PENALTIES))), np.zeros(len(means), bool)
    for plan in plans:
        risks[plan.cells], alone[plan.cells] = (
            plan.risk(plan.rows(means.mean), plan.rows(means.scatter)),
            plan.repeated,
        )
    risks[~alone] = risks[~alone & (np.subtract(*means.extremes) < 0)].sum(axis=0)
    penalty = PENALTIES[risks.argmin(axis=1)]

    def at(x: Array) -> Array:
        values = np.zeros(x.shape)
        for plan in plans:
            values[plan.cells] = plan.smoothed(plan.rows(means.mean), x[plan.cells], penalty[plan.cells])
        return values

    return FittedCurves(at)


FREE_FAMILIES = {
    "gabor": FreeFamily(
        "a baseline plus a Gabor function",
        "linear",
        6,
        _gabors,
        ("gabor_centre", "gabor_sigma", "gabor_frequency", "gabor_phase"),
    ),
    "sigmoid": FreeFamily(
        "a baseline plus a logistic curve that rises or falls",
        "linear",
        4,
        _sigmoids,
        ("sigmoid_midpoint", "sigmoid_slope"),
    ),
    "smooth": FreeFamily("a Matérn 5/2 smoother, chosen by generalised cross-validation", "any", 0, _smooth),
}
