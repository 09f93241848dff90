"""Fitting one family of tuning curve to every cell: its coordinates, bounds and starting points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from effdata.core.types import Array
from effdata.stats.least_squares import Means, fit_shapes, predict
from effdata.theory import curves

MAX_GAIN = 1.5  # times the response seen: a peak between two tested values cannot be made up
_MOST_RADIANS = 1e6  # a peak may wander round the circle, but not until its angle is lost to rounding


class Readings(NamedTuple):
    """What is read off each cell's curve. The half points are NaN where there are none."""

    preferred: Array
    lower_half: Array
    upper_half: Array
    gain: Array
    baseline: Array
    censored: Array
    error: Array
    response: Array  # (cell, fine stimulus)


@dataclass(frozen=True)
class Family:
    """A shape, with the bounds of its parameters in the units of `_origin_and_unit`."""

    label: str
    axis: str  # "linear", "positive" or "circular"
    shape: Callable[..., Array]
    half_points: Callable[..., tuple[Array, Array]]
    sigma: tuple[float, float]
    extra: str = ""  # the third parameter of the shape, if it has one

    @property
    def n_parameters(self) -> int:
        return 5 if self.extra else 4

    def free_shape(self, stimulus: Array, *free: Array) -> Array:
        """The shape in terms of the parameters that the optimiser moves."""
        return self.shape(stimulus, *_natural(*free))


FAMILIES = {
    "gaussian": Family("a Gaussian", "linear", curves.gaussian, curves.gaussian_half_points, (1e-3, 2)),
    "log-gaussian": Family(
        "a Gaussian in log(stimulus + offset) (Nover et al. 2005)",
        "positive",
        curves.log_gaussian,
        curves.log_gaussian_half_points,
        (0.01, 10),
        "offset",
    ),
    "gamma": Family("a gamma curve", "positive", curves.gamma, curves.gamma_half_points, (0.01, 10)),
    "von-mises": Family(
        "a von Mises curve", "circular", curves.von_mises, curves.von_mises_half_points, (0.02, 3)
    ),
    "direction": Family(
        "two von Mises lobes of equal width, half a period apart",
        "circular",
        curves.von_mises,
        curves.von_mises_half_points,
        (0.02, 3),
        "opposite",
    ),
}


def fit_family(means: Means, family: Family, fine: Array, period: float | None) -> Readings:
    """Least squares, with the peak held in each cell's tested range: one pressed to an end is censored."""
    origin, unit = _origin_and_unit(means, family, period)
    scaled = replace(means, x=(means.x - origin) / unit)
    lower, upper = _bounds(scaled, family)
    parameters, error = fit_shapes(scaled, family.free_shape, _starts(scaled, family), lower, upper)
    baseline, gain, *free = parameters.T
    natural = _natural(*free)
    censored = (free[0] >= upper[:, 2] - 1e-6).astype(int) - (free[0] <= lower[:, 2] + 1e-6)
    preferred, below, above = (origin + unit * z for z in (natural[0], *family.half_points(*natural)))
    if period is None:  # exactly the tested value, not that value after a round trip through the scaling
        preferred = np.where(censored > 0, means.x.max(axis=1), preferred)
        at_first = (censored < 0) & (lower[:, 2] == np.arcsinh(scaled.x[:, 0]))
        preferred = np.where(at_first, means.x[:, 0], preferred)
    else:
        censored = np.zeros_like(censored)
    response = predict(family.free_shape, (fine - origin) / unit, parameters)
    return Readings(preferred, below, above, gain, baseline, censored, error, response)


def _natural(preferred: Array, sigma: Array, *extra: Array) -> tuple[Array, ...]:
    """Free parameters are compressed, so that a step of one size suits small and large values."""
    return np.sinh(preferred), np.exp(sigma), *(np.sinh(each) for each in extra)


def _origin_and_unit(means: Means, family: Family, period: float | None) -> tuple[float, float]:
    """Radians, multiples of the smallest positive stimulus, or shares of the tested range."""
    if period is not None:
        return 0.0, period / (2 * np.pi)
    if family.axis == "positive":
        return 0.0, means.x[means.x > 0].min()
    return means.x.min(), np.ptp(means.x)


def _bounds(means: Means, family: Family) -> tuple[Array, Array]:
    """Of baseline, gain and the free parameters. The baseline may be negative only if some mean is."""
    least, most = means.extremes
    floor = np.zeros(len(means)) if least.min() >= 0 else 2 * least - most
    first, last = means.x[:, 0], means.x.max(axis=1)
    if family.shape is curves.gamma:  # which has no peak at 0
        first = np.maximum(first, 0.05)
    peak = np.arcsinh([-_MOST_RADIANS, _MOST_RADIANS] if family.axis == "circular" else [first, last])
    bounds = [(floor, most), (0, MAX_GAIN * (most - np.maximum(floor, np.minimum(least, 0)))), peak]
    bounds.append(np.log(family.sigma))
    if family.extra:
        bounds.append(np.arcsinh((0.01, means.x.max()) if family.extra == "offset" else (0, 1)))
    lower, upper = (np.column_stack(np.broadcast_arrays(*side)) for side in zip(*bounds, strict=True))
    return lower, upper


def _starts(means: Means, family: Family) -> list[Array]:
    """Sets of candidates that lead to different minima: narrow and broad, each offset, each lobe."""
    tested = np.unique(means.x)
    if family.axis == "circular":
        peaks = np.linspace(0, 2 * np.pi, min(max(32, 2 * len(tested)), 256), endpoint=False)
    else:
        ranks = np.linspace(0, len(tested) - 1, min(3 * len(tested) - 2, 256))
        peaks = np.interp(ranks, np.arange(len(tested)), tested)
    if family.shape is curves.gamma:
        peaks = np.maximum(peaks, 0.05)
    peaks = np.arcsinh(peaks)
    sigmas = np.log(np.geomspace(*family.sigma, 16))[1:-1]
    if family.extra == "offset":
        offsets = np.arcsinh([0.02, 0.6, tested[-1] / 3])
        sets = [(peaks, sigmas, offset) for offset in offsets[:, None]]
    elif family.extra == "opposite":
        sets = [(half, sigmas, np.arcsinh([0, 0.3, 0.6, 0.95])) for half in np.array_split(peaks, 2)]
    else:
        return [np.array(list(product(peaks, part))) for part in np.array_split(sigmas, 3)]
    return [np.array(list(product(*each))) for each in sets]
