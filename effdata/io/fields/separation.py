"""Spike-triggered averages, split into one spatial field and one time course for each cell."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.io.job import Job

_MAD = 1.4826  # the standard deviation of Gaussian noise over its median absolute value
_LOBE = 0.6  # of the peak of a time course
_SEPARABLE = 0.7
_SLOW_NOISE = 0.25  # the correlation between frames past which noise is not white
_SHOWN = 4


@dataclass(frozen=True)
class Separated:
    """`courses` (cell, time, colour) have unit norm, so `fields` (cell, y, x) keep the averages' size."""

    fields: Array
    courses: Array
    noise: Array  # the standard error of each cell's pixels
    kept: Array  # the share of each cell's variance
    kept_of_signal: Array  # the same, with the noise taken out of both


def separated(averages: Array, lags: Array | None, job: Job) -> Separated:
    """The best product of a field and a time course, for averages given as cell × time × colour × y × x."""
    if not np.isfinite(averages).all():
        raise InputError(
            f"The averages in {job.name} hold missing or infinite values. Write 0 there, or leave those cells out."
        )
    n_cells, n_frames, n_colours, *sides = averages.shape
    flat = _without_grey(averages.reshape(n_cells, n_frames * n_colours, -1), job)
    power, vectors = np.linalg.eigh(flat @ flat.transpose(0, 2, 1))
    courses = vectors[..., -1].reshape(n_cells, n_frames, n_colours)
    courses = courses * _signs(courses, lags)[:, None, None]
    fields = np.einsum("ct,ctp->cp", courses.reshape(n_cells, -1), flat)
    rest = flat - courses.reshape(n_cells, -1, 1) * fields[:, None]
    rows, pixels = flat.shape[1:]
    variance = (_MAD * np.median(np.abs(rest), axis=(1, 2))) ** 2 * rows / max(rows - 1, 1)
    total = np.maximum(power.sum(axis=1), np.finfo(float).tiny)
    first = np.maximum(power[:, -1] - variance * (rows + pixels), 0)
    others = np.maximum(power[:, -2] - variance * (rows**0.5 + pixels**0.5) ** 2, 0) if rows > 1 else 0
    fields = fields.reshape(n_cells, *sides)
    variance *= _slow_noise(rest.reshape(n_cells, n_frames, -1), fields, variance)
    kept_of_signal = np.divide(first, first + others, out=np.ones(n_cells), where=first > 0)
    return Separated(fields, courses, np.sqrt(variance), power[:, -1] / total, kept_of_signal)


def _without_grey(flat: Array, job: Job) -> Array:
    """Averages of raw pixel values stand on the screen's mean level."""
    level = np.median(flat, axis=(1, 2), keepdims=True)
    if np.median(np.abs(level)) <= 5 * np.median(np.abs(flat - level)) or not level.all():
        return flat
    job.note(f"The averages stand on a level of about {np.median(level):.3g}, which was subtracted.")
    return flat - level


def _signs(courses: Array, lags: Array | None) -> Array:
    """The sign of the strong lobe nearest to the spike, which without lags is at the end nearer the peak."""
    main = np.take_along_axis(courses, np.abs(courses).max(axis=1).argmax(axis=1)[:, None, None], 2)[..., 0]
    frames = np.arange(main.shape[1])
    if lags is None:
        lags = (
            frames if np.mean(main**2, axis=0) @ frames <= np.mean(main**2) * frames.sum() else frames[::-1]
        )
    main = main[:, np.argsort(np.abs(lags), kind="stable")]
    first = (np.abs(main) >= _LOBE * np.abs(main).max(axis=1, keepdims=True)).argmax(axis=1)
    return np.where(main[np.arange(len(main)), first] < 0, -1.0, 1.0)


def _slow_noise(rest: Array, fields: Array, variance: Array) -> float:
    """How much more noise a field has than a frame, if each stimulus was held for several frames."""
    agree = np.mean(np.sign(rest[:, 1:]) == np.sign(rest[:, :-1])) if rest.shape[1] > 1 else 0
    if np.sin(np.pi * (agree - 0.5)) < _SLOW_NOISE or not variance.all():
        return 1.0
    steps = np.diff(fields, axis=2 if fields.shape[2] > 1 else 1).reshape(len(fields), -1)
    in_field = (_MAD * np.median(np.abs(steps), axis=1)) ** 2 / 2
    return float(np.clip(np.median(in_field / variance), 1, rest.shape[1]))


def describe(found: Separated, job: Job) -> None:
    peaks = np.abs(found.fields).max(axis=(1, 2))
    noise = np.median(found.noise[peaks > 0] / peaks[peaks > 0]) if peaks.any() else 0
    job.note(
        f"Each average was reduced to one spatial field. For the median cell this keeps {np.median(found.kept):.0%} "
        f"of its variance, or {np.median(found.kept_of_signal):.0%} of what stands above noise; the noise is "
        f"{noise:.1%} of its peak."
    )
    job.record.methods.append(
        "Each spike-triggered average was reduced to the spatial factor of its best space-time separable "
        "approximation, signed by the first strong lobe of its time course. Its noise was estimated from the rest."
    )
    if (mixed := int(np.sum(found.kept_of_signal < _SEPARABLE))) > 0.2 * len(found.kept):
        job.doubt(
            f"{mixed:,} of the {len(found.kept):,} averages change shape over time, as those of direction-selective "
            "cells do, so one spatial field does not describe them."
        )


def sketch(found: Separated, averages: Array, lags: Array | None) -> xr.Dataset:
    """What the figure draws: cells from the best to the worst described."""
    shown = np.argsort(-found.kept)[spread_over(len(found.kept), _SHOWN)]
    strongest = np.abs(found.courses[shown]).reshape(len(shown), -1).argmax(axis=1)
    frames = averages[shown].reshape(len(shown), -1, *averages.shape[3:])[np.arange(len(shown)), strongest]
    maps = ("raw_cell", "raw_row", "raw_column")
    variables = {
        "raw_frame": (maps, frames - np.median(frames, axis=(1, 2), keepdims=True)),
        "raw_field": (maps, found.fields[shown]),
        "raw_course": (("raw_cell", "raw_lag", "raw_colour"), found.courses[shown]),
        "raw_kept": ("raw_cell", found.kept[shown]),
    }
    return xr.Dataset(variables, {} if lags is None else {"raw_lag": lags})
