"""What fits of tuning curves and of dose-response curves share: the trials going in, the arrays drawn."""

import numpy as np
import xarray as xr

from effdata.core.attrs import get_attr, set_attr
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.stats.least_squares import Means

MIN_R2 = 0.5  # a curve that explains less of the variance of the mean responses does not describe the cell


def trial_means(recording: xr.Dataset, dim: str, period: float | None = None) -> Means:
    """Each cell's mean responses along `dim`; on a circle, values a whole period apart are pooled."""
    response = recording.get("response") if isinstance(recording, xr.Dataset) else None
    if response is None or set(response.dims) - {"trial"} != {"cell", dim} or dim not in recording.coords:
        raise InputError(
            f"Fitting needs raw responses: a variable 'response' over cell, {dim} and, if repeated, trial. "
            f"Load a table with the columns cell, {dim} and response."
        )
    if response.dtype.kind not in "fiub" or recording[dim].dtype.kind not in "fiu":
        raise InputError(f"The responses and their {dim} values must be numbers.")
    x = recording[dim].to_numpy().astype(float)
    trials = response.transpose("cell", dim, ...).to_numpy().astype(float)
    if np.isinf(trials).any() or not np.isfinite(x).all():
        raise InputError(f"Some responses are infinite, or some {dim} values missing. Remove those trials.")
    if np.isnan(trials).all():
        raise InputError("There are no responses to fit: every one is missing.")
    if period is not None:
        x, trials = folded(x, np.atleast_3d(trials), period)
    means = Means.of(x, np.atleast_3d(trials))
    if means.n_levels.max() < 3:
        raise InputError(
            f"A curve needs at least 3 different {dim} values, and no cell here has more than "
            f"{means.n_levels.max()}. Is --column {dim}=NAME the right column?"
        )
    return means


def folded(x: Array, trials: Array, period: float) -> tuple[Array, Array]:
    """The angles within one period, and the trials (cell, x, repeat) without those to 0° that were copied as 360°.

    Such an angle has more trials than the others and, in every cell, a second half that equals its first.
    """
    x, trials = np.round(x / period % 1, 9) % 1 * period, trials.copy()
    levels, level_of = np.unique(x, return_inverse=True)
    shown = np.bincount(level_of, np.isfinite(trials).sum(axis=(0, 2)))
    for level in levels[shown > 1.5 * np.median(shown)]:
        values = trials[:, x == level].reshape(len(trials), -1)
        measured = np.isfinite(values)
        second = measured & (2 * measured.cumsum(axis=1) > measured.sum(axis=1, keepdims=True))
        if np.array_equal(values[second], values[measured & ~second]):
            trials[:, x == level] = np.where(second, np.nan, values).reshape(len(trials), -1, trials.shape[2])
    return x, trials


def stamp_fit(fitted: xr.Dataset, fit: Record, **settings: str) -> xr.Dataset:
    """Add the record and settings of a fit to the dataset, in place of those of any earlier fit."""
    record, earlier = Record.of(fitted), get_attr(fitted, "fit_sentences", [])
    record.notes = [note for note in record.notes if note not in earlier]
    record.methods = [method for method in record.methods if method not in earlier]
    fitted.attrs = {name: value for name, value in fitted.attrs.items() if name != "unfitted"}
    set_attr(fitted, "fitting", settings)
    set_attr(fitted, "fit_sentences", fit.notes + fit.methods)
    return record.extend(fit).stamp(fitted)


def explained(means: Means, error: Array) -> Array:
    """R² of the mean responses, each weighted by its number of trials; NaN for a cell that never varies."""
    low, high = means.extremes
    return 1 - error / np.where(high - low > 1e-12 * np.abs(high), means.flat_error, np.nan)


def geometric(tested: Array) -> bool:
    """Whether sorted values, 0 aside, are spaced more evenly in their logarithm than as they are."""
    positive = tested[tested > 0]
    if tested[0] < 0 or len(positive) < 3:
        return False
    return bool(np.log(np.diff(np.log(positive))).std() < np.log(np.diff(positive)).std())


def halfway(values: Array) -> Array:
    """Between each two sorted values: by ratio if that is how they are spaced."""
    lower, upper = values[:-1], values[1:]
    plain = (lower + upper) / 2
    return np.where(lower > 0, np.sqrt(lower * upper), plain) if geometric(values) else plain


def note_cells(record: Record, flagged: Array, finding: str) -> None:
    """Say for how many of the cells a `finding` holds, if for any."""
    if flagged.any():
        record.notes.append(f"{finding}: {flagged.sum():,} of {len(flagged):,} cells.")


def drawn_fits(fitted: xr.Dataset, means: Means, value: str, status: Array) -> xr.Dataset:
    """Every cell's means and curve. `value` names what was read off it; `status` is a word per cell."""
    curves = fitted["fitted_response"].transpose("cell", ...)
    fine = fitted[curves.dims[1]].to_numpy()
    tested = means.levels
    axis = {"units": fitted.attrs.get("units", ""), "quantity": str(curves.dims[1]).removeprefix("fine_")}
    axis |= {"circular": int("period" in fitted.attrs), "lowest": float(tested[0]), "value": value}
    if "period" not in fitted.attrs and geometric(tested):
        axis["log_from"] = float(tested[tested > 0][0])
    by_level = ("fit_cell", "fit_level")
    arrays = xr.Dataset(
        {
            "fit_label": ("fit_cell", fitted["cell"].to_numpy().astype(str)),
            "fit_status": ("fit_cell", np.asarray(status, dtype=str)),
            "fit_value": ("fit_cell", fitted[value].to_numpy()),
            "fit_r2": ("fit_cell", fitted["fit_r2"].to_numpy()),
            "fit_tested": (by_level, means.x),
            "fit_mean": (by_level, np.where(means.count > 0, means.mean, np.nan)),
            "fit_error": (by_level, means.standard_error),
            "fit_curve": (("fit_cell", "fit_stimulus"), curves.to_numpy().astype(np.float32)),
        },
        coords={"fit_stimulus": ("fit_stimulus", fine, axis)},
    )
    return arrays if np.isfinite(arrays["fit_r2"]).any() else arrays.drop_vars("fit_r2")
