"""Preferred value, width, gain and baseline of every cell, and which of them can be trusted."""

import numpy as np
import xarray as xr

from effdata.analysis.curves.any_shape import FREE_FAMILIES, FreeFamily, read_fit
from effdata.analysis.curves.choice import MODEL_FREE, levels_off, usual_curve
from effdata.analysis.curves.families import FAMILIES, MAX_GAIN, Family, Readings, fit_family
from effdata.analysis.curves.model_free import read_means
from effdata.analysis.trials import MIN_R2, drawn_fits, explained, note_cells, stamp_fit, trial_means
from effdata.analysis.verdict import ALPHA
from effdata.core.checks import check_choice, check_positive
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.stats.least_squares import Means, mostly_repeated

SHAPES: dict[str, Family | FreeFamily] = {**FAMILIES, **FREE_FAMILIES}
WIDEST = 10  # times the tested range; a broader curve is nearly flat where it was measured


@public
def fit_tuning(recording: xr.Dataset, *, curve: str = "auto", period: float | None = None) -> xr.Dataset:
    """Fit a tuning curve to each cell's trials.

    `curve` is "gaussian", "log-gaussian", "gamma", "von-mises", "direction", "gabor", "sigmoid", "smooth" or
    "model-free"; "auto" chooses a bell from the tested stimuli, or a sigmoid if many responses level off.

    The dataset gains `preferred`, `width` (full, at half maximum), `gain` (peak less
    baseline), `baseline`, `censored`, `tuned`, `fit_r2` and `fitted_response`. Untuned cells stay in it.

    Returns
    -------
    xarray.Dataset
        The recording with the fits.

    Examples
    --------
    >>> trials = effdata.simulate.tuning_population(n_cells=6, trials=4)
    >>> effdata.fit_tuning(trials)["preferred"].shape
    (6,)
    """
    curve = check_choice("--curve", curve, ["auto", *SHAPES, MODEL_FREE])
    period = getattr(recording, "attrs", {}).get("period") if period is None else period
    period = None if period is None else check_positive("--period", period)
    means = trial_means(recording, "stimulus", period)
    tested = means.levels
    record = Record()
    if curve == "auto":
        curve, why = usual_curve(means, period), "tested stimuli"
        if period is None and levels_off(means):
            curve, why = "sigmoid", "many responses that level off without a peak"
        record.notes.append(f"The {why} suggest the curve '{curve}'; --curve chooses another.")
    enough = _enough_stimuli(means, curve, period)
    fine = _fine_stimuli(tested, period)
    parameters: dict[str, Array] = {}
    if curve == MODEL_FREE:
        readings = read_means(means[enough], fine, period)
    elif curve in FREE_FAMILIES:
        fit = FREE_FAMILIES[curve].fit(means[enough], period)
        readings = read_fit(means[enough], fit, fine, period)
        parameters = dict(zip(FREE_FAMILIES[curve].reported, fit.parameters, strict=True))
    else:
        readings = fit_family(means[enough], FAMILIES[curve], fine, period)
    note_cells(record, ~enough, "Too few different stimuli to fit, and counted as untuned")
    _note_untested_arc(tested, period, record)
    record.methods.append(_method(curve))
    cells = _describe_cells(means[enough], readings, curve, period, record)
    cells = cells.assign({name: ("cell", values) for name, values in parameters.items()})
    cells["fitted_response"] = ("cell", "fine_stimulus"), readings.response
    cells = cells.assign_coords(cell=np.flatnonzero(enough), fine_stimulus=fine)
    cells = cells.reindex(cell=np.arange(len(means)), fill_value={"tuned": False, "censored": np.int8(0)})
    earlier = FREE_FAMILIES.get(recording.attrs.get("curve", ""))
    fitted = recording.drop_dims("fine_stimulus", errors="ignore")
    fitted = fitted.drop_vars(earlier.reported if earlier else (), errors="ignore")
    fitted = fitted.assign(cells.drop_vars("cell"))
    fitted = fitted.assign_attrs({} if period is None else {"period": period}, kind="tuning", curve=curve)
    return stamp_fit(fitted, record, curve=curve)


def fit_arrays(fitted: xr.Dataset) -> xr.Dataset:
    """What the figures of the fits draw, from a dataset that `fit_tuning` returned."""
    if not {"response", "fitted_response", "fit_r2", "tuned"} <= set(fitted):
        return xr.Dataset()
    status = np.select([~fitted["tuned"], fitted["censored"] != 0], ["untuned", "peak at the edge"], "fitted")
    return drawn_fits(
        fitted, trial_means(fitted, "stimulus", fitted.attrs.get("period")), "preferred", status
    )


def _enough_stimuli(means: Means, curve: str, period: float | None) -> Array:
    """Which cells have more different stimuli than the curve has parameters. Refuses an unsuitable curve."""
    if not _n_parameters(curve):
        return means.n_levels >= 3
    family = SHAPES[curve]
    if family.axis == "circular" and period is None:
        raise InputError(f"--curve {curve} needs the stimulus's period: --period 180 or 360, for degrees.")
    if family.axis != "circular" and period is not None:
        raise InputError(
            f"A circular stimulus needs --curve von-mises, direction, smooth or model-free, not {curve}."
        )
    if family.axis == "positive" and means.x.min() < 0:
        raise InputError(
            f"--curve {curve} needs stimuli of 0 or more, but one is {means.x.min():g}. "
            "Use --curve gaussian or, if they are logarithms, --log-values."
        )
    if means.n_levels.max() <= family.n_parameters:
        raise InputError(
            f"--curve {curve} has {family.n_parameters} parameters and needs more different stimuli than "
            f"that; no cell has more than {means.n_levels.max()}. Use --curve model-free."
        )
    return means.n_levels > family.n_parameters


def _n_parameters(curve: str) -> int:
    """0 for a curve that takes its shape from the responses."""
    return SHAPES[curve].n_parameters if curve in SHAPES else 0


def _fine_stimuli(tested: Array, period: float | None) -> Array:
    """Points to draw curves at, which are dense where the tested values are."""
    count = int(np.clip(4 * len(tested), 200, 1000))
    if period is not None:
        return np.linspace(0, period, count, endpoint=False)
    per_gap = max(1, count // len(tested))
    ranks = np.linspace(0, len(tested) - 1, min((len(tested) - 1) * per_gap + 1, count + 1))
    return np.interp(ranks, np.arange(len(tested)), tested)


def _describe_cells(
    means: Means, fit: Readings, curve: str, period: float | None, record: Record
) -> xr.Dataset:
    r2 = explained(means, fit.error)
    varies = _varies(means, fit, curve, record) & np.isfinite(r2)
    tuned = varies & (r2 >= MIN_R2)
    censored = np.where(tuned, fit.censored, 0).astype(np.int8)
    for flagged, finding in (
        (~varies, f"Untuned, as the response does not depend on the stimulus (p ≥ {ALPHA})"),
        (varies & ~tuned, f"Counted as untuned, as the curve fits poorly (R² < {MIN_R2})"),
        (censored < 0, "Peak at or below the lowest tested stimulus, so censored and without a width"),
        (censored > 0, "Peak at or above the highest tested stimulus, so censored and without a width"),
    ):
        note_cells(record, flagged, finding)
    unresolved = tuned & (censored == 0) & (curve != MODEL_FREE) & _between_stimuli(means, fit, period)
    note_cells(
        record, unresolved, "No width or gain, as the peak is too narrow for the spacing of the stimuli"
    )
    columns = {
        "preferred": fit.preferred if period is None else fit.preferred % period % period,
        "width": _widths(means, fit, tuned & (censored == 0) & ~unresolved, period, record),
        "gain": np.where(unresolved, np.nan, fit.gain),
        "baseline": fit.baseline,
        "censored": censored,
        "tuned": tuned,
        "fit_r2": np.full(len(r2), np.nan) if curve == MODEL_FREE else r2,
    }
    return xr.Dataset({name: ("cell", values) for name, values in columns.items()})


def _varies(means: Means, fit: Readings, curve: str, record: Record) -> Array:
    """One-way analysis of variance or, where under half of the stimuli were repeated, an F test of the curve.

    A few repeats say too little about the noise for the first, and the second uses them too.
    """
    p = means.improvement_p(means.flat_error, np.zeros(len(means)), means.n_levels - 1, means.n_levels)
    p[~mostly_repeated(means.count, axis=1)] = np.nan
    if used := _n_parameters(curve):
        places = np.maximum(1, means.n_levels / used)  # noise has about this many chances to look like a peak
        curve_p = places * means.improvement_p(means.flat_error, fit.error, used - 1, used)
        return np.where(np.isnan(p), curve_p, p) < ALPHA
    note_cells(record, np.isnan(p), "Few or no repeated trials, so taken as tuned without a test")
    return ~(p >= ALPHA)


def _widths(means: Means, fit: Readings, peaked: Array, period: float | None, record: Record) -> Array:
    """Widths of the peaked cells, except those that the tested range is too short to show."""
    width = fit.upper_half - fit.lower_half
    seen, widest = np.full(len(means), 2), np.full(len(means), np.inf)
    if period is None:
        seen = (fit.lower_half > means.x[:, 0]).astype(int) + (fit.upper_half < means.x.max(axis=1))
        widest = WIDEST * np.ptp(means.x, axis=1)
    too_broad = peaked & ((seen == 0) | ~(width <= widest))
    usable = peaked & ~too_broad
    for flagged, finding in (
        (too_broad, "No width, as the response does not fall to half within the tested range"),
        (usable & (seen == 1), "Width rests on the fitted curve beyond one end of the tested range"),
    ):
        note_cells(record, flagged, finding)
    return np.where(usable, width, np.nan)


def _between_stimuli(means: Means, fit: Readings, period: float | None) -> Array:
    """Whether a peak is narrower than the gap that it lies in, or far higher than any response seen."""
    offset = means.x - fit.preferred[:, None]
    if period is not None:
        offset = np.hstack([offset % period, offset % period - period])
    gap = np.where(offset >= 0, offset, np.inf).min(axis=1) - np.where(offset < 0, offset, -np.inf).max(
        axis=1
    )
    narrow = fit.upper_half - fit.lower_half < gap
    return narrow | (fit.gain >= 0.999 * MAX_GAIN * (means.extremes[1] - fit.baseline))


def _note_untested_arc(tested: Array, period: float | None, record: Record) -> None:
    if period is not None and (gap := np.diff(tested, append=tested[0] + period).max()) > period / 3 * 1.001:
        record.notes.append(
            f"An arc of {gap:g} in the period of {period:g} was never tested, and peaks there are "
            "extrapolated. Is --period right?"
        )


def _method(curve: str) -> str:
    test = f"analysis of variance, p < {ALPHA}"
    if curve == MODEL_FREE:
        return (
            "Preferred values were the tested stimuli of largest mean response, and widths were interpolated "
            "half way between the largest and smallest means. Cells were tuned if the stimulus "
            f"mattered ({test})."
        )
    if _n_parameters(curve):
        test += "; an F test of the curve where most stimuli were shown once"
    shape = "a baseline plus " * (curve in FAMILIES) + SHAPES[curve].label
    return (
        f"Each cell's trials were fitted by least squares with {shape}. Cells were tuned if the stimulus mattered "
        f"({test}) and the curve explained at least {MIN_R2:.0%} of the variance of their mean responses."
    )
