"""The cells of a recording that can be scored, on the prior's axis, with their polarity and spike count."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.axis import inside_prior, prior_for
from effdata.analysis.columns import groups_of
from effdata.analysis.thresholds.dose_likelihood import has_hill_fit
from effdata.analysis.thresholds.levels import tested_levels
from effdata.core.checks import check_number
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats.goodness import Distribution

DEFAULT_COUNT = 1.0
COUNT_LIMITS = (1e-6, 1e12)
UNREACHED = 1e-9  # share of stimuli beyond a threshold that is as good as outside the prior


@dataclass(frozen=True)
class Cells:
    """One value per usable cell, and what is known of how they were measured."""

    labels: Array
    thresholds: Array
    on: Array
    counts: Array
    censored: Array  # +1: the threshold is at or above the value given; -1: at or below
    groups: Array | None = None
    counts_measured: bool = False
    levels: Array | None = None  # the only values that a threshold could take, if they were tested in steps
    errors: Array | None = None  # the standard error of each threshold, if the recording gives them
    trials: xr.Dataset | None = None  # the dose-response trials, if the thresholds were fitted to them

    def __len__(self) -> int:
        return len(self.thresholds)

    @property
    def n_off(self) -> int:
        """How many are OFF cells."""
        return int(np.sum(~self.on))

    def spread_beyond_bounds(self, prior: Distribution) -> Array:
        """The thresholds, with censored ones spread evenly over the prior's mass beyond their bounds."""
        thresholds = self.thresholds.copy()
        for side in np.unique(self.censored[self.censored != 0]):
            end = float(side > 0)
            bounds = prior.cdf(self.thresholds[self.censored == side])
            share = (np.argsort(np.argsort(side * bounds, kind="stable")) + 0.5) / len(bounds)
            beyond = prior.ppf(np.clip(bounds + share * (end - bounds), 1e-15, 1 - 1e-15))
            thresholds[self.censored == side] = beyond
        return thresholds

    def beyond_bounds(self, source: Distribution | None) -> "Cells":
        """The cells with the censored ones spread as `source` is or, without one, beyond all stimuli."""
        far_out = np.where(self.censored == 0, self.thresholds, np.where(self.censored > 0, np.inf, -np.inf))
        values = far_out if source is None else self.spread_beyond_bounds(source)
        return replace(self, thresholds=values, censored=np.zeros(len(self), int))


def usable_cells(
    recording: xr.Dataset, spec: Any, range: tuple[float, float] | None, count: float | None
) -> tuple[Cells, Prior, Record]:
    """The cells to score, the prior, and the record of what was left out or assumed."""
    check_thresholds(recording, "score")
    record = Record.of(recording)
    recording = _keep(recording, abs(recording["threshold"]) < np.inf, record, "no finite threshold")
    if count is None and "max_count" in recording:
        recording = _keep(recording, recording["max_count"] != 0, record, "a spike count of 0")
    check_limit("cells", recording.sizes["cell"], "The recording")
    recording, prior = prior_for(recording, spec, record, range=range)
    check_line(prior)

    thresholds = recording["threshold"].to_numpy().astype(float)
    censored = recording["censored"].to_numpy() if "censored" in recording else np.zeros(len(thresholds), int)
    counts, counts_measured = _counts(recording, count, record)
    trials = recording if has_hill_fit(recording) else None
    cells = Cells(
        labels=recording["cell"].to_numpy(),
        thresholds=thresholds,
        on=_is_on(recording, record),
        counts=counts,
        censored=censored,
        groups=groups_of(recording),
        counts_measured=counts_measured,
        levels=tested_levels(thresholds[censored == 0], prior),
        errors=_errors(recording, censored == 0, prior, record) if trials is None else None,
        trials=trials,
    )
    _note_oddities(cells, prior, record)
    return cells, prior, record


def check_thresholds(recording: Any, command: str) -> None:
    """Refuse a recording without thresholds. `command` is the public function that would fit them."""
    if not isinstance(recording, xr.Dataset) or "threshold" not in recording:
        raise InputError(
            "This recording has no thresholds. Read it with load_thresholds (--kind thresholds); "
            f"effdata.{command} also fits them to dose-response trials."
        )


def check_line(prior: Prior) -> None:
    """Refuse a circular prior, on which nothing is above or below a threshold."""
    if prior.period is not None:
        raise InputError(
            "A threshold needs a stimulus that runs from low to high, but this one is circular. "
            "Leave out --period, or choose a --prior that is not circular."
        )


def _keep(recording: xr.Dataset, keep: xr.DataArray, record: Record, why: str) -> xr.Dataset:
    if not keep.any():
        raise InputError(f"There is nothing to score: every cell has {why}.")
    record.leave_out("cells", int((~keep).sum()), why)
    return recording.isel(cell=keep.to_numpy())


def _is_on(recording: xr.Dataset, record: Record) -> Array:
    if "polarity" not in recording:
        record.notes.append("No polarity was given, so every cell is taken to be ON.")
        return np.ones(recording.sizes["cell"], bool)
    polarity = recording["polarity"].to_numpy().astype(str)
    if unknown := sorted(set(polarity.tolist()) - {"ON", "OFF"}):
        raise InputError(
            f"Polarity must be ON or OFF, not {unknown[0]!r}. load_thresholds reads the other spellings."
        )
    return polarity == "ON"


def _counts(recording: xr.Dataset, count: float | None, record: Record) -> tuple[Array, bool]:
    """Each cell's mean spike count when driven, and whether the recording supplied it."""
    n_cells = recording.sizes["cell"]
    given = recording["max_count"].to_numpy().astype(float) if "max_count" in recording else np.empty(0)
    measured = given[~np.isnan(given)]
    if count is not None:
        count = check_number("--count", count, *COUNT_LIMITS)
        if measured.size:
            record.notes.append(f"--count {count:g} was used in place of the recording's own spike counts.")
        return np.full(n_cells, count), False
    if not measured.size:
        record.notes.append(
            f"The spike count was not measured: a driven cell is assumed to fire {DEFAULT_COUNT:g} spike "
            "per coding window on average. Set it with --count, or per cell in a max_count column."
        )
        return np.full(n_cells, DEFAULT_COUNT), False
    for extreme in (measured.min(), measured.max()):
        check_number("A cell's spike count (max_count)", extreme, *COUNT_LIMITS)
    if measured.size < n_cells:
        record.notes.append(
            f"{n_cells - measured.size:,} of {n_cells:,} cells have no spike count, and were given the "
            f"median of the others ({np.median(measured):.4g})."
        )
    return np.where(np.isnan(given), np.median(measured), given), True


def _errors(recording: xr.Dataset, measured: Array, prior: Prior, record: Record) -> Array | None:
    """Each threshold's standard error. One that is missing is the median of the others, on the prior's axis."""
    if "standard_error" not in recording or recording["standard_error"].isnull().all():
        return None
    errors, thresholds = (
        recording[name].to_numpy().astype(float) for name in ("standard_error", "threshold")
    )
    missing = np.isnan(errors)
    for extreme in (errors[~missing].min(), errors[~missing].max()):
        check_number("A threshold's standard error", extreme, 0)
    if unknown := np.sum(missing & measured):
        record.notes.append(
            f"{unknown:,} of {len(errors):,} thresholds have no standard error, and were given the median."
        )
    unit = thresholds if prior.log_axis and thresholds.min() > 0 else np.ones(len(errors))
    return np.where(missing, np.nanmedian(errors / unit) * unit, errors)


def _note_oddities(cells: Cells, prior: Prior, record: Record) -> None:
    inside = inside_prior(cells.thresholds, prior, record, "thresholds")
    quantiles = prior.cdf(cells.thresholds)
    if outside := int(np.sum(~inside | (np.minimum(quantiles, 1 - quantiles) < UNREACHED))):
        record.notes.append(
            f"{outside:,} of {len(cells):,} thresholds lie outside the prior or at its very ends. Such a cell "
            "is always driven or never, so it carries nothing, but it counts towards the optimum."
        )
    if 2 * outside > len(cells):
        record.doubts.append(
            f"The prior hardly reaches {outside:,} of the {len(cells):,} thresholds. Check its place, scale and unit."
        )
    measured = cells.thresholds[cells.censored == 0]
    if cells.levels is not None:
        record.notes.append(
            f"The thresholds come in steps ({len(np.unique(measured)):,} distinct values). Ties lower the "
            "scores, so the chance level and the tests allow for the same steps."
        )
    elif repeats := len(measured) - len(np.unique(measured)):
        record.notes.append(
            f"{repeats:,} of {len(cells):,} thresholds repeat another cell's, and were scored as exact ties."
        )
