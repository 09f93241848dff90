"""A smooth density of one variable, with bootstrap bands, on a bounded, logarithmic or circular axis.

axis = smoothing_axis(values, low, high, "values")  # or Domain(low, high, "circular")
density = estimate_density(values, axis, resampled_indices)
cubed = density.power(3)                            # renormalised, with its own bands
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_trapezoid

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.stats.kernel import Smoother
from effdata.stats.resampling import percentile_band

GRID_POINTS = 401
LOG_SPAN = 20.0  # positive values are smoothed on a log axis once their central 90% span this factor
ALWAYS_LOG_SPAN = 300.0  # whatever their skew: such a density soars towards 0
LEAST_STEPS = 4  # of the grid, between the quartiles; with fewer, the grid sets the width of the density


@dataclass(frozen=True)
class Domain:
    """A range, and the scale on which values are smoothed. On a circle, `high` is the same point as `low`."""

    low: float
    high: float
    scale: Literal["linear", "log", "circular"] = "linear"

    def __post_init__(self) -> None:
        if not (np.isfinite([self.low, self.high]).all() and self.low < self.high):
            raise InputError(
                f"A density needs a finite range of some width, not {self.low:g} to {self.high:g}. "
                "Give one with --range LO HI."
            )
        if self.scale == "log" and self.low <= 0:
            raise InputError(
                f"A log axis needs positive values, but the range starts at {self.low:g}. "
                "Give a positive one with --range LO HI."
            )

    @classmethod
    def for_values(cls, values: Array, low: float, high: float) -> "Domain":
        """A log axis where values are positive and widely spread, and their logarithms are less skewed."""
        linear = cls(low, high)
        least, most = np.quantile(values, [0.05, 0.95])
        if low <= 0 or most < LOG_SPAN * least:
            return linear
        suits = most > ALWAYS_LOG_SPAN * least or _skew(np.log(values)) < _skew(values / high)
        return cls(low, high, "log") if suits else linear

    def resolves(self, values: Array) -> bool:
        """Whether the middle half of the values spans several grid steps, or is a single tied value."""
        width = np.ptp(self.position(np.quantile(values, [0.25, 0.75])))
        return not 0 < width * (GRID_POINTS - 1) < LEAST_STEPS

    @property
    def grid(self) -> Array:
        """Points that are evenly spaced on this scale, both ends included."""
        spacing = np.geomspace if self.scale == "log" else np.linspace
        return spacing(self.low, self.high, GRID_POINTS)

    @property
    def stretch(self) -> Array:
        """Stimulus units per unit of `position`, at each grid point."""
        if self.scale == "log":
            return self.grid * np.log(self.high / self.low)
        return np.full(GRID_POINTS, self.high - self.low, dtype=float)

    def position(self, values: Array) -> Array:
        """Where values lie along the axis, from 0 to 1."""
        if self.scale == "log":
            return np.log(values / self.low) / np.log(self.high / self.low)
        share = (values - self.low) / (self.high - self.low)
        return share % 1 if self.scale == "circular" else share


def smoothing_axis(values: Array, low: float, high: float, what: str, *, log: bool = False) -> Domain:
    """The axis that suits the values, among those whose grid is fine enough to show their bulk."""
    choices = [Domain(low, high, "log")] if low > 0 or log else []
    if not log:
        choices.insert(0, Domain.for_values(values, low, high))
    for axis in choices:
        if axis.resolves(values):
            return axis
    lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
    positive, reach = values[values > 0], 20 * (upper - lower)
    better = Domain(max(values.min(), median - reach), min(values.max(), median + reach))
    if len(positive) > 0.95 * len(values):
        on_logs = Domain(positive.min(), positive.max(), "log")
        better = on_logs if on_logs.resolves(positive) else better
    raise InputError(
        f"Half of the {what} lie between {lower:.6g} and {upper:.6g}, too small a part of the range "
        f"{low:.6g} to {high:.6g} for their density to be resolved. Check for outliers and codes for missing "
        f"values, or narrow it, as with --range {better.low:.6g} {better.high:.6g}."
    )


@dataclass(frozen=True)
class Density:
    """Probability per stimulus unit at `axis.grid`, whatever the scale of smoothing."""

    axis: Domain
    value: Array
    draws: Array  # (resample, grid point)
    bandwidth: float  # the kernel's standard deviation, as a share of the axis
    n_units: int  # how many independent values, or groups of them, were resampled

    @property
    def band(self) -> tuple[Array, Array]:
        """Pointwise 95% limits for the *smoothed* density; NaN without resamples."""
        return percentile_band(self.draws, self.n_units)

    @property
    def cumulative(self) -> Array:
        """The distribution function at the grid points."""
        return cumulative_trapezoid(self.value * self.axis.stretch, dx=_STEP, initial=0)

    def quantile(self, share: float) -> tuple[float, Array]:
        """The stimulus below which `share` of the mass lies, and the same for each resample."""
        densities = np.vstack([self.value, self.draws])
        grid = self.axis.grid
        cumulatives = cumulative_trapezoid(densities * self.axis.stretch, dx=_STEP, initial=0)
        found = np.array([np.interp(share, cumulative, grid) for cumulative in cumulatives])
        return float(found[0]), found[1:]

    def power(self, exponent: float, *, on_log_axis: bool = False) -> "Density":
        """The density proportional to this one to a power, taken per stimulus unit or per log unit."""
        unit = self.axis.grid / self.axis.high if on_log_axis else 1.0

        def raised(density: Array) -> Array:
            per_unit = density * unit
            relative = per_unit / per_unit.max(axis=-1, keepdims=True)
            return _normalized(relative**exponent / unit, self.axis)

        return replace(self, value=raised(self.value), draws=raised(self.draws))


def estimate_density(
    values: Array, axis: Domain, resamples: Iterable[Array] = (), n_units: int | None = None
) -> Density:
    """Gaussian kernel density of values that lie within the axis; each resample is an array of indices.

    The bandwidth is chosen once, by cross-validation. Peaks and the slope at the ends of a bounded axis are kept,
    since a power of the density would magnify an error in either.
    Where groups were resampled, `n_units` is their number, as few groups widen the bands.
    """
    position = np.clip(axis.position(np.asarray(values, dtype=float)), 0, 1)
    smoother = Smoother(GRID_POINTS, "wrap" if axis.scale == "circular" else "slope", bins=False)
    bandwidth = _choose_bandwidth(position, smoother)
    counts = np.array([_binned(position), *(_binned(position[index]) for index in resamples)])
    densities = _normalized(smoother.density(counts, bandwidth) / axis.stretch, axis)
    return Density(axis, densities[0], densities[1:], bandwidth, n_units or len(position))


_STEP = 1 / (GRID_POINTS - 1)
_WEIGHTS = np.r_[0.5, np.ones(GRID_POINTS - 2), 0.5] * _STEP  # the trapezoid rule


def _skew(values: Array) -> float:
    return float(abs(np.mean((values - values.mean()) ** 3)) / values.std() ** 3)


def _normalized(density: Array, axis: Domain) -> Array:
    return density / (density @ (axis.stretch * _WEIGHTS))[..., None]


def _binned(position: Array) -> Array:
    """Counts at the grid points, each value shared between its two neighbours."""
    left = np.minimum((position / _STEP).astype(int), GRID_POINTS - 2)
    share = position / _STEP - left
    return np.bincount(left, 1 - share, GRID_POINTS) + np.bincount(left + 1, share, GRID_POINTS)


def _choose_bandwidth(position: Array, smoother: Smoother) -> float:
    """Least-squares cross-validation, within limits set by Silverman's rule.

    The limits tame the known scatter of cross-validation; no density calls for more (Terrell 1990). Values on
    a tested grid are never smoothed by less than 0.6 of its spacing.
    """
    n, circular = len(position), smoother.ends == "wrap"
    if circular:  # put the circular mean in the middle, so that the answer does not depend on where 0 is
        position = (position - np.angle(np.exp(2j * np.pi * position).sum()) / (2 * np.pi) + 0.5) % 1
    quartile_spread = np.subtract(*np.quantile(position, [0.75, 0.25])) / 1.349
    spread = min(position.std(), quartile_spread) or position.std()
    gaps = np.diff(np.unique(position.round(9)))
    floor = max(_STEP, 0.6 * np.median(gaps) if len(gaps) else 0)
    smallest = 0.35 if circular else 0.75  # several peaks round a circle make the rule too wide
    candidates = np.maximum(floor, 0.9 * spread * n**-0.2 * np.geomspace(smallest, 1.25, 7))
    if n < 2:
        return float(floor)
    return smoother.best_bandwidth(_binned(position), candidates)
