"""Rising and falling sigmoids, and the ON and OFF thresholds that they give."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import xarray as xr
from scipy.special import logit

from effdata.analysis.trials import (
    MIN_R2,
    drawn_fits,
    explained,
    geometric,
    note_cells,
    stamp_fit,
    trial_means,
)
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.stats.least_squares import Means, fit_shapes, predict
from effdata.theory import curves

# Stricter than for tuning: in a screen most pairs do not respond, and each false one is a threshold.
ALPHA = 0.01
PLATEAU = 0.8  # how far towards each of its levels a curve must get, for its midpoint to count as measured
N_PARAMETERS = 4
_SHALLOWEST = 1.0  # slope, per tested range
_STEEPEST = 6.0  # per gap between stimuli: from 5% to 95% in one gap


@dataclass(frozen=True)
class StimulusSpan:
    """The tested range as 0 to 1: in logarithms if the stimuli are spaced by ratios, and then 0 is at −∞."""

    log: bool
    origin: float
    unit: float

    @classmethod
    def of(cls, means: Means) -> "StimulusSpan":
        tested = means.levels
        log = geometric(tested)
        tested = np.log(tested[tested > 0]) if log else tested
        return cls(log, tested[0], float(np.ptp(tested)))

    def to(self, stimulus: Array) -> Array:
        with np.errstate(divide="ignore"):
            return ((np.log(stimulus) if self.log else stimulus) - self.origin) / self.unit

    def back(self, place: Array) -> Array:
        values = self.origin + self.unit * place
        return np.exp(values) if self.log else values


@dataclass(frozen=True)
class Sigmoids:
    """Each cell's logistic curve. Its gain is negative if it falls."""

    axis: StimulusSpan
    parameters: Array  # rows of baseline, gain, midpoint and log slope, on the axis
    error: Array
    first: Array  # each cell's lowest and highest stimulus, on the axis
    last: Array

    @classmethod
    def of(cls, means: Means) -> "Sigmoids":
        axis = StimulusSpan.of(means)
        scaled = replace(means, x=axis.to(means.x))
        first, last = np.where(np.isfinite(scaled.x), scaled.x, np.inf).min(axis=1), scaled.x.max(axis=1)
        steepest = np.log(_STEEPEST * (means.n_levels - 1) / (last - first))
        bounds = [(-np.inf, np.inf), (-np.inf, np.inf), (first, last), (np.log(_SHALLOWEST), steepest)]
        lower, upper = (np.column_stack(np.broadcast_arrays(*side)) for side in zip(*bounds, strict=True))
        slopes = np.array_split(np.linspace(np.log(2 * _SHALLOWEST), np.median(steepest), 9), 3)
        starts = [np.array(list(product(np.linspace(0, 1, 60), some))) for some in slopes]
        return cls(axis, *fit_shapes(scaled, _shape, starts, lower, upper), first, last)

    def at(self, stimulus: Array) -> Array:
        return predict(_shape, self.axis.to(stimulus), self.parameters)

    @property
    def midpoint(self) -> Array:
        return self.axis.back(self.parameters[:, 2])

    @property
    def slope(self) -> Array:
        """The logit's change per unit of the stimulus, or of its natural log."""
        return np.sign(self.parameters[:, 1]) * np.exp(self.parameters[:, 3]) / self.axis.unit

    def thresholds(self) -> tuple[Array, Array]:
        """The midpoints, and ±1 where one is only a bound because the curve does not level off at that end."""
        middle, margin = self.parameters[:, 2], logit(PLATEAU) / np.exp(self.parameters[:, 3])
        margin = np.minimum(margin, (self.last - self.first) / 2)
        place = np.clip(middle, self.first + margin, self.last - margin)
        return self.axis.back(place), np.sign(middle - place).astype(np.int8)


def _shape(place: Array, midpoint: Array, log_slope: Array) -> Array:
    return curves.hill(place, midpoint, np.exp(log_slope))


def fit_on_off(recording: xr.Dataset) -> xr.Dataset:
    """Thresholds from responses along a `stimulus`: ON where they rise, and OFF where they fall."""
    if not isinstance(recording, xr.Dataset):
        raise InputError("Fitting needs a recording of raw responses. Use effdata.load_thresholds.")
    if recording.attrs.get("period"):
        raise InputError("On a circular stimulus nothing rises or falls for good. Use --kind tuning.")
    recording = recording.drop_vars(
        ["preferred", "width", "tuned", "hill", "fine_dose", "fitted_response"], errors="ignore"
    )
    recording = recording.rename(dose="stimulus") if "dose" in recording.dims else recording
    means, record = trial_means(recording, "stimulus"), Record()
    enough = means.n_levels > N_PARAMETERS
    if not enough.any():
        raise InputError(
            f"A sigmoid has {N_PARAMETERS} parameters and needs more different stimuli than that; no cell has "
            f"more than {means.n_levels.max()}."
        )
    means, recording = means[enough], recording.isel(cell=enough).drop_dims("fine_stimulus", errors="ignore")
    fit = Sigmoids.of(means)
    r2 = explained(means, fit.error)
    varies = means.improvement_p(means.flat_error, fit.error, N_PARAMETERS - 1, N_PARAMETERS) < ALPHA
    responsive = varies & (r2 >= MIN_R2)
    if not responsive.any():
        raise InputError(
            f"No cell's response rises or falls with the stimulus (p < {ALPHA}), so there are no thresholds. "
            "--kind tuning scores curves of any shape."
        )
    record.leave_out("cells", int(np.count_nonzero(~enough)), "too few different stimuli to fit a sigmoid")
    baseline, gain = fit.parameters.T[:2]
    threshold, censored = fit.thresholds()
    tested = np.unique(means.x)
    fine = np.interp(np.linspace(0, len(tested) - 1, 200), np.arange(len(tested)), tested)
    columns = {
        "threshold": np.where(responsive, threshold, np.nan),
        "censored": censored * responsive,
        "polarity": np.where(gain < 0, "OFF", "ON"),
        "responsive": responsive,
        "slope": np.abs(fit.slope),
        "gain": np.abs(gain),
        "baseline": baseline + np.minimum(gain, 0),
        "fit_r2": r2,
    }
    fitted = recording.assign({name: ("cell", values) for name, values in columns.items()})
    fitted = fitted.assign(fitted_response=(("cell", "fine_stimulus"), fit.at(fine)))
    if "max_count" not in recording or recording["max_count"].attrs.get("fitted"):
        counts = np.where(responsive, np.ptp(fit.at(means.x), axis=1), np.nan)
        fitted["max_count"] = "cell", counts, {"fitted": 1}
        record.notes.append(
            "Each cell's spike count is the rise or fall of its curve, which is right if responses are spikes per "
            "coding window. If they are rates or other signals, set it with --count."
        )
    _describe(fitted, fit.axis, record)
    fitted = fitted.assign_coords(fine_stimulus=fine).assign_attrs(kind="thresholds")
    return stamp_fit(fitted, record, curve="sigmoid")


def on_off_arrays(fitted: xr.Dataset) -> xr.Dataset:
    """What the figures of the fits draw, from a dataset that `fit_on_off` returned."""
    conditions = [~fitted["responsive"], fitted["censored"] != 0]
    status = np.select(conditions, ["no response", "never levels off"], "fitted")
    return drawn_fits(fitted, trial_means(fitted, "stimulus"), "threshold", status)


def _describe(fitted: xr.Dataset, axis: StimulusSpan, record: Record) -> None:
    responsive, off = fitted["responsive"].to_numpy(), fitted["polarity"].to_numpy() == "OFF"
    record.notes.append(
        f"Responses rise with the stimulus in {np.sum(responsive & ~off):,} cells (ON) and fall in "
        f"{np.sum(responsive & off):,} (OFF)."
    )
    for flagged, finding in (
        (~responsive, "No threshold, as no sigmoid describes the responses (--kind tuning scores any shape)"),
        (fitted["censored"].to_numpy() != 0, "The curve does not level off, so the threshold is a bound"),
    ):
        note_cells(record, flagged, finding)
    record.methods.append(
        f"Thresholds were the midpoints of logistic curves in the {'log ' * axis.log}stimulus, fitted by least "
        f"squares to each cell. A curve had to beat a flat one (F test, p < {ALPHA}) and explain {MIN_R2:.0%} of "
        f"the variance of the mean responses. Its threshold was censored if it did not get {PLATEAU:.0%} of the way "
        "to each of its two levels within the tested range."
    )
