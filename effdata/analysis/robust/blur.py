"""What ``--blur`` names: the eye's optics, a Gaussian, or a matrix of the user's."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.checks import check_number
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.environment.matching import input_names, match_inputs, shared_names
from effdata.environment.optics import eye_transfer
from effdata.environment.spatial import input_spacing
from effdata.formats import FileOptions, Matrix, read_matrix
from effdata.formats.units import convert
from effdata.theory.robust.blur import Transfer, blur_at_positions, gaussian_transfer

FORMS = "eye:ECCENTRICITY, gaussian:SIGMA or matrix:FILE"


@dataclass(frozen=True)
class Optics:
    """An isotropic blur, and what a methods section calls it."""

    transfer: Transfer
    description: str


def blur_matrix(
    blur: Any, recording: xr.Dataset, record: Record | None = None, has_optics: bool = False
) -> Array | None:
    """H for the inputs of `recording`, or None if `blur` is None. Its method and source go into `record`.

    Row i holds the share of the signal at each input that reaches input i. `has_optics` is the prior's.
    """
    if blur is None:
        return None
    record = Record() if record is None else record
    if is_optics(blur):
        return _from_optics(blur, recording, record, has_optics)
    return _from_matrix(blur, recording, record)


def is_optics(blur: Any) -> bool:
    """Whether `blur` is the same everywhere, as opposed to a matrix or none."""
    return isinstance(blur, str) and _split(blur)[0] != "matrix"


def blur_setting(blur: Any) -> str | None:
    """`blur` as a result's settings hold it."""
    return blur if blur is None or isinstance(blur, str) else "matrix"


def positions_in_degrees(recording: xr.Dataset) -> Array | None:
    """Inputs × 2, or None unless every input has a position in an angular unit and some of them differ."""
    if not {"input_x", "input_y"} <= set(recording.variables):
        return None
    axes = recording["input_x"], recording["input_y"]
    try:
        positions = np.column_stack(
            [convert(axis.to_numpy().astype(float), axis.attrs.get("units", ""), "deg") for axis in axes]
        )
    except ValueError:
        return None
    return positions if np.isfinite(positions).all() and np.ptp(positions, axis=0).any() else None


def optics_of(blur: str) -> Optics:
    """The transfer function of ``eye:ECCENTRICITY`` or ``gaussian:SIGMA``, both in degrees."""
    name, text = _split(blur)
    try:
        amount = float(text)
    except ValueError:
        name = ""
    if name == "eye":
        eye_transfer(0.0, amount)  # refuses an eccentricity outside its table
        return Optics(
            partial(eye_transfer, eccentricity=amount),
            f"the optics of the human eye at {amount:g}° eccentricity (Navarro et al. 1993)",
        )
    if name == "gaussian":
        sigma = check_number("The width in --blur gaussian:SIGMA", amount, 0, 1e9)
        return Optics(partial(gaussian_transfer, sigma=sigma), f"a Gaussian of standard deviation {sigma:g}°")
    raise InputError(f"Cannot read --blur {blur}. Write {FORMS}, as in eye:20 or gaussian:0.05.")


def _split(blur: str) -> tuple[str, str]:
    name, _, rest = blur.partition(":")
    return name.strip().lower(), rest.strip()


def _from_optics(blur: str, recording: xr.Dataset, record: Record, has_optics: bool) -> Array:
    optics, positions = optics_of(blur), positions_in_degrees(recording)
    if positions is None:
        raise InputError(
            f"--blur {blur} needs inputs at different positions, each with input_x and input_y in degrees. "
            "Add them to the file, or give the blur as matrix:FILE."
        )
    if has_optics:
        record.notes.append(
            "The prior already includes the eye's optics, so the signal is blurred twice. To measure errors "
            "against the scene itself, take eccentricity= out of the prior."
        )
    record.methods.append(
        f"The signal was blurred by {optics.description}, applied to its kriging interpolant between inputs."
    )
    return blur_at_positions(positions, input_spacing(*positions.T), optics.transfer)


def _from_matrix(blur: Any, recording: xr.Dataset, record: Record) -> Array:
    if isinstance(blur, str):
        if not _split(blur)[1]:
            raise InputError("--blur matrix: names no file. Write matrix:FILE.")
        blur = Path(_split(blur)[1]).expanduser()
    elif not isinstance(blur, os.PathLike | list | tuple) and not np.ndim(blur):
        raise InputError(f"blur must be a matrix, or one of {FORMS}; it was {blur!r}.")
    matrix = read_matrix(blur, FileOptions())
    if not np.isfinite(matrix.values).all():
        raise InputError("The blur matrix has missing or infinite entries. Write 0 where no signal passes.")
    values = matrix.values[np.ix_(*_locate(matrix, recording))]
    if not values.any():
        raise InputError("The blur matrix is all zeros on these inputs, so no signal would reach the cells.")
    record.extend(matrix.record)
    record.leave_out(
        "rows of the blur matrix", len(matrix.values) - len(values), "not among the inputs in use"
    )
    record.methods.append("The signal was blurred by a given matrix before it reached the inputs.")
    return values


def _locate(matrix: Matrix, recording: xr.Dataset) -> list[Array]:
    """The row and the column of each input: by name where both sides have names, otherwise by position."""
    (n_rows, n_columns), n_inputs = matrix.values.shape, recording.sizes["input"]
    ours, columns = input_names(recording), matrix.column_names or matrix.row_names
    by_name = bool(ours and columns)
    if n_rows != n_columns or (not by_name and n_rows != n_inputs):
        raise InputError(
            f"The blur matrix is {n_rows:,} × {n_columns:,}, but {n_inputs:,} inputs are in use. "
            "It needs a row and a column for each."
        )
    sides = matrix.row_names or columns, columns
    if by_name and min(shared_names(ours, names) for names in sides) < shared_names(ours, ours):
        raise InputError(
            f"The blur matrix does not name every input ({listing(ours or ())}). Name its rows and columns as "
            "the recording names its inputs, or remove the names to match them by order."
        )
    return [match_inputs(recording, names, n_rows, "the blur matrix", Record())[1] for names in sides]
