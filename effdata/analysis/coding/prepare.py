"""From a tuning recording and a prior to every cell's curve over the prior's range."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from effdata.analysis.coding.measured import Curves, Measured, combined_p
from effdata.analysis.columns import column, groups_of
from effdata.analysis.curves.smoother import Spacing
from effdata.analysis.trials import trial_means
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.least_squares import Means
from effdata.stats.resampling import Units
from effdata.theory.tuning.fisher import fisher_information
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.populations import curve_shape, table_population

DETECTED = 0.001  # the p-value below which the responses are taken to depend on the stimulus
_KNOTS = 97
_QUANTILES = 33
_MOST_KNOTS = 2049
_MOST_VALUES = 8_000_000
_UNTESTED = 0.01  # of the prior


@dataclass(frozen=True)
class Code:
    """A population's curves at rising stimuli, close enough together to be joined by straight lines."""

    prior: Prior
    stimulus: Array
    curves: Curves
    labels: Array
    groups: Array | None
    p_flat: Array  # for each cell, the p-value of a flat curve
    log_axis: bool
    measured: Measured | None = None  # the responses behind the curves, if they were interpolated

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, index: Array) -> "Code":
        """Some of the cells. Their noise is given the shape of the whole population's."""
        whole = self.curves
        curves = Curves(whole.roots[index])
        if whole.step_noise is not None and whole.noise is not None and whole.step_noise[index].any():
            steps = whole.step_noise[index]
            curves = Curves(curves.roots, steps, whole.noise * steps.sum() / whole.step_noise.sum())
        groups = None if self.groups is None else self.groups[index]
        return replace(
            self,
            curves=curves,
            labels=self.labels[index],
            groups=groups,
            p_flat=self.p_flat[index],
            measured=None,
        )

    def straight(self) -> "Code | None":
        """The same cells with straight lines between the tested stimuli, to show what interpolation decides."""
        if self.measured is None:
            return None
        return replace(self, curves=self.measured.at(self.stimulus, True), measured=None)

    @cached_property
    def units(self) -> Units:
        return Units.of(len(self), self.groups)

    @cached_property
    def informative(self) -> bool:
        """Whether the responses depend on the stimulus, beyond their noise, within the range."""
        moved = np.ptp(self.roots, axis=1).max(initial=0) > 1e-6 * np.abs(self.roots).max(initial=0)
        return bool(
            moved and combined_p(self.p_flat) < DETECTED and self.fisher.sum(axis=0) @ self.widths**2 > 0
        )

    @cached_property
    def tested(self) -> Array:
        """The share of the cells that were tested on both sides of each interval."""
        if self.measured is None or self.prior.period:
            return np.ones(len(self.widths))
        centres, (first, last) = self.stimulus[1:] - self.widths / 2, np.sort(self.measured.ends, axis=0).T
        return np.maximum(np.searchsorted(first, centres) - np.searchsorted(last, centres), 1) / len(self)

    @property
    def widths(self) -> Array:
        return np.diff(self.stimulus)

    def density(self, prior: Prior | None = None) -> Array:
        """The mean density of the prior, or of a replicate of it, between neighbouring stimuli."""
        prior = prior or self.prior
        below, above = np.diff(prior.cdf(self.stimulus)), -np.diff(prior.sf(self.stimulus))
        mass = np.maximum(np.where(prior.cdf(self.stimulus[1:]) < 0.5, below, above), 0)
        return mass / mass.sum() / self.widths

    @cached_property
    def fisher(self) -> Array:
        """Each cell's Fisher information (cell, interval), less what noise adds on average. It can be negative."""
        raw, noise = fisher_information(self.curves.roots, self.stimulus), self.curves.step_noise
        return raw if noise is None else raw - noise / self.widths**2

    @cached_property
    def roots(self) -> Array:
        """Curves (cell, stimulus) whose sums of products over cells are those of the curves without noise.

        Those sums decide a population's information. Shrinking each cell to its likeliest curve would make them
        too small. So each principal component gives up just the noise's share, and the weakest give up all.
        """
        roots, noise = self.curves.roots, self.curves.noise
        if noise is None:
            return roots
        sizes, modes = np.linalg.eigh(noise)
        kept = sizes > 1e-8 * sizes[-1]
        sizes, modes = np.sqrt(sizes[kept]), modes[:, kept]
        white = roots @ modes / sizes
        power, components = np.linalg.eigh(white.T @ white)
        excess = np.maximum(power - _common_level(power[::-1]), 0)
        lost = 1 - np.sqrt(excess / np.maximum(power, 1e-300))
        return roots - (white @ components * lost) @ (components.T * sizes) @ modes.T


def _common_level(power: Array) -> float:
    """What to take from each of these falling powers, stopping at 0, so that 1 is taken on average."""
    weakest_first = np.cumsum(power[::-1])[::-1] - power
    levels = (len(power) - weakest_first) / np.arange(1, len(power) + 1)
    possible = np.flatnonzero(power > levels)
    return float(levels[possible[-1]]) if len(possible) else np.inf


def code_of(recording: xr.Dataset, prior: Prior, record: Record) -> Code | None:
    """Every cell's curve: from its responses, or else from its preferred value and width. None if it has neither."""
    means = _means(recording, prior.period)
    return (
        _from_table(recording, prior, record)
        if means is None
        else _from_means(recording, means, prior, record)
    )


def _means(recording: xr.Dataset, period: float | None) -> Means | None:
    if "response" in recording and "stimulus" in recording.coords:
        return trial_means(recording, "stimulus", period)
    if "fitted_response" in recording:
        curves = recording[["fitted_response"]].rename(fitted_response="response")
        return trial_means(curves, "fine_stimulus", period)
    return None


def _from_means(recording: xr.Dataset, means: Means, prior: Prior, record: Record) -> Code:
    usable = means.n_levels > 1
    if not usable.all():
        record.notes.append(
            f"Capacity and Fisher information leave out {np.sum(~usable):,} of {len(usable):,} cells, which were "
            "shown fewer than two different stimuli."
        )
    measured = Measured.of(means[usable], prior.period, record)
    low, high = (prior.low, prior.high) if prior.period else _tested_part(measured.ends, prior, record)
    count = max(_KNOTS, 2 * max(len(plan.stimulus) for plan in measured.smoothers) + 1)
    stimulus = _knots(measured.spacing.evenly(low, high, count), prior)
    log_axis = low >= 0 and not prior.period and (prior.log_axis or measured.spacing.knee < high / 10)
    curves = measured.at(stimulus)
    return Code(
        prior, stimulus, curves, *_names(recording, usable), measured.p_flat, bool(log_axis), measured
    )


def _tested_part(ends: Array, prior: Prior, record: Record) -> tuple[float, float]:
    """The part of the prior's range over which at least half of the cells were tested."""
    first, last = np.quantile(ends[:, 0], 0.5, method="lower"), np.quantile(ends[:, 1], 0.5, method="higher")
    low, high = max(prior.low, float(first)), min(prior.high, float(last))
    covered = _share(prior, low, high) if low < high else 0
    if not covered > 0:
        raise InputError(
            f"The cells were tested from {first:.4g} to {last:.4g}, where the prior {prior.label} has no "
            "probability. Check --range, --unit and --log-values."
        )
    if covered < 1 - _UNTESTED:
        record.notes.append(
            f"Capacity and Fisher information are for stimuli from {low:.4g} to {high:.4g}, over which most cells "
            f"were tested. That holds {covered:.0%} of the prior."
        )
    reached = np.diff(prior.cdf(ends.clip(low, high)))
    if short := np.sum(reached < prior.cdf(high) - prior.cdf(low) - _UNTESTED):
        record.notes.append(
            f"{short:,} of {len(ends):,} cells were not tested over all of {low:.4g} to {high:.4g}. Their curves "
            "were held level beyond their own ends, where they add no information; a narrower --range avoids that."
        )
    return low, high


def _share(prior: Prior, low: float, high: float) -> float:
    if not prior.discrete or prior.levels is None:
        return float(prior.cdf(high) - prior.cdf(low))
    return float(prior.levels[1][within(prior.levels[0], low, high)].sum())


def within(values: Array, low: float, high: float) -> Array:
    """Which values lie in a range, allowing for rounding."""
    slack = 1e-6 * (high - low)
    return (values >= low - slack) & (values <= high + slack)


def _from_table(recording: xr.Dataset, prior: Prior, record: Record) -> Code | None:
    preferred, width, gain, baseline, censored, tuned = (
        column(recording, name) for name in ("preferred", "width", "gain", "baseline", "censored", "tuned")
    )
    usable = np.isfinite(preferred + width) & (width > 0) & (np.nan_to_num(censored) == 0) & (tuned != 0)
    if not usable.any():
        return None
    axis = Mesh.of(prior)
    axis = replace(axis, log_axis=axis.log_axis and bool(preferred[usable].min() >= 0))
    known = np.isfinite(gain) & (gain > 0)
    gain = np.where(known, gain, np.median(gain[known]) if known.any() else 1)
    baseline = np.nan_to_num(baseline, posinf=0).clip(0) * known.any()
    cells = table_population(axis, preferred[usable], width[usable], gain[usable], baseline[usable])
    spacing = Spacing(max(axis.low, float(axis.ppf(1e-3)))) if axis.log_axis else Spacing()
    narrow = np.quantile(np.diff(spacing.to(cells.preferred + [[-0.5], [0.5]] * cells.width), axis=0), 0.02)
    needed = 8 * np.ptp(spacing.to(axis.edges)) / max(narrow, 1e-300)
    most = max(min(_MOST_KNOTS, _MOST_VALUES // usable.sum()), _KNOTS)
    if needed > 4 * most:
        record.notes.append(
            "The curves are too narrow, for this range, to give capacity or Fisher information."
        )
        return None
    stimulus = _knots(spacing.evenly(axis.low, axis.high, int(np.clip(needed, _KNOTS, most))), prior)
    left_out = f", and leave out the {np.sum(~usable):,} cells that are untuned, censored or without a width"
    record.notes.append(
        f"Capacity and Fisher information assume {curve_shape(axis)} curves"
        f"{'' if known.any() else ' of equal gain and no baseline'}, as the table gives no responses"
        f"{left_out * (not usable.all())}."
    )
    if (column(recording, "standard_error")[usable] > 0).any():
        record.notes.append(
            "Capacity and fisher_exponent are not corrected for the standard errors, which can pull that exponent "
            "far towards 0. The density and width exponents are."
        )
    curves = Curves(2 * np.sqrt(cells.rates(stimulus).T))
    return Code(prior, stimulus, curves, *_names(recording, usable), np.zeros(usable.sum()), axis.log_axis)


def _knots(even: Array, prior: Prior) -> Array:
    """Evenly spaced stimuli, with more where the prior is dense, or at the values of a discrete one."""
    low, high = even[0], even[-1]
    if prior.discrete and prior.levels is not None:
        extra = prior.levels[0]
    else:
        extra = prior.ppf(np.linspace(prior.cdf(low), prior.cdf(high), _QUANTILES)[1:-1])
    place = np.interp(extra, even, np.arange(len(even)))
    return np.union1d(even, extra[np.abs(place - np.rint(place)) > 1e-4])


def _names(recording: xr.Dataset, usable: Array) -> tuple[Array, Array | None]:
    groups = groups_of(recording)
    return recording["cell"].to_numpy()[usable], None if groups is None else groups[usable]
