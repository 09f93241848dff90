"""A density estimated from samples of a scalar stimulus.

The kernel estimate is made on an axis that draws in long tails, and reaches just past the outermost samples.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.angles import check_angles
from effdata.environment.prior import TabulatedPrior
from effdata.stats.kernel import Smoother

_BINS = 1024
_FEWEST_SAMPLES = 10
_ENOUGH_SAMPLES = 100
_SPARE_SAMPLES = 0.25  # spread over the whole range, so that no gap between samples is impossible


@dataclass(frozen=True)
class _Axis:
    """A change of variable z(x), its inverse and its derivative."""

    name: str
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    slope: Callable[[Array], Array]


def sample_prior(
    values: Array, *, label: str, unit: str, period: float | None, record: Record
) -> TabulatedPrior:
    values = _usable(values, label, record)
    if period is None:
        axis = _choose_axis(values)
        z = axis.forward(values)
        edges = np.linspace(*_reach(z, axis, values), _BINS + 1)
    else:
        check_angles(values, period, unit, "stimulus samples", record)
        axis = _Axis("a circular", np.asarray, np.asarray, np.ones_like)
        z, edges = values % period, np.linspace(0, period, _BINS + 1)
    smoother = Smoother(_BINS, "mirror" if period is None else "wrap")
    counts = np.histogram(np.clip(z, edges[0], edges[-1]), edges)[0]
    bandwidth = smoother.best_bandwidth(counts, _bandwidths(z / (edges[-1] - edges[0])))
    knots = axis.back(edges)
    if period is None and values.min() >= 0:
        knots[0] = max(knots[0], 0.0)

    def heights(counts: Array) -> Array:
        smooth = smoother.density(counts + _SPARE_SAMPLES / _BINS, bandwidth)
        smooth = np.pad(smooth, 1, "edge" if period is None else "wrap")
        return (smooth[:-1] + smooth[1:]) * axis.slope(knots)

    record.methods.append(
        f"The prior was a bias-corrected Gaussian kernel density estimate from {values.size:,} stimulus "
        f"samples, made on {axis.name} axis with a cross-validated bandwidth."
    )
    return TabulatedPrior(
        knots=knots,
        heights=heights(counts),
        redraw=lambda rng: heights(rng.multinomial(counts.sum(), counts / counts.sum())),
        n_units=values.size,
        label=label,
        unit=unit,
        period=period,
        log_axis=axis.forward is np.log and bool(knots[-1] > 30 * knots[0]),
        record=record,
    )


def _usable(values: Array, label: str, record: Record) -> Array:
    finite = np.isfinite(values)
    if not finite.all():
        record.leave_out("stimulus samples", int((~finite).sum()), "missing or infinite")
    values = values[finite]
    if values.size < _FEWEST_SAMPLES:
        raise InputError(
            f"The prior {label} has {values.size} usable samples; a density needs at least {_FEWEST_SAMPLES}."
        )
    distinct = np.unique(values).size
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise InputError(f"Every sample of the prior {label} is {values[0]:g}, which gives no density.")
    if values.size < _ENOUGH_SAMPLES:
        record.notes.append(f"The prior rests on only {values.size} samples, so its shape is uncertain.")
    elif distinct < 20:
        record.notes.append(
            f"The prior's samples take only {distinct} values; they were smoothed into a continuous density."
        )
    return values


def _spread(values: Array) -> float:
    """The standard deviation, or its robust equivalent where outliers inflate it."""
    return float(min(values.std(), stats.iqr(values, scale="normal") or np.inf))


def _choose_axis(values: Array) -> _Axis:
    if values.min() > 0 and stats.skew(values) > max(0.5, abs(stats.skew(np.log(values)))):
        return _Axis("a logarithmic", np.log, np.exp, np.reciprocal)
    centre, scale = np.median(values), 2 * _spread(values)
    return _Axis(
        "an inverse hyperbolic sine",
        lambda x: np.arcsinh((x - centre) / scale),
        lambda z: centre + scale * np.sinh(z),
        lambda x: 1 / np.hypot(scale, x - centre),
    )


def _reach(z: Array, axis: _Axis, values: Array) -> tuple[float, float]:
    """The samples' range, widened at each end by about the gap to a next sample, but not across zero."""
    distinct = np.unique(z)
    gaps = np.diff(distinct)
    low, high = distinct[0] - gaps[:3].mean(), distinct[-1] + gaps[-3:].mean()
    if values.min() >= 0 and axis.back(low) < 0:
        low = axis.forward(np.zeros(()))
    return float(low), float(high)


def _bandwidths(positions: Array) -> Array:
    """No wider than the normal reference rule gives.

    None is narrower than the gaps between distinct values either, or rounded samples would give spikes.
    """
    distinct, repeats = np.unique(positions, return_counts=True)
    gaps = np.pad(np.diff(distinct), 1, constant_values=1)
    nearest = np.repeat(np.minimum(gaps[:-1], gaps[1:]), repeats)
    narrowest = max(1 / _BINS, 0.7 * float(np.quantile(nearest, 0.9)))
    widest = max(narrowest, 1.06 * _spread(positions) * positions.size**-0.2)
    return np.geomspace(max(narrowest, widest / 30), widest, 15)
