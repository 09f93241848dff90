"""What ``--blur`` names: the eye's optics, a Gaussian, or a matrix of the user's."""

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
from effdata.environment.optics import eye_transfer
from effdata.environment.spatial import input_spacing
from effdata.formats import FileOptions, Matrix, read_matrix
from effdata.theory.robust.blur import Transfer, blur_at_positions, gaussian_transfer

FORMS = "eye:ECCENTRICITY, gaussian:SIGMA or matrix:FILE"


@dataclass(frozen=True)
class Optics:
    """An isotropic blur, and what a methods section calls it."""

    transfer: Transfer
    description: str


def blur_matrix(
    blur: Any, recording: xr.Dataset, record: Record | None = None, inputs: Array | None = None
) -> Array | None:
    """H for the inputs of `recording`, or for those that `inputs` indexes; None if `blur` is None.

    Row i holds the share of the signal at each input that reaches input i. The blur's method and source go
    into `record`.
    """
    if blur is None:
        return None
    record = Record() if record is None else record
    inputs = np.arange(recording.sizes["input"]) if inputs is None else np.asarray(inputs)
    if isinstance(blur, str) and _split(blur)[0] != "matrix":
        return _from_optics(blur, recording.isel(input=inputs), record)
    return _from_matrix(blur, recording, inputs, record)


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


def _from_optics(blur: str, recording: xr.Dataset, record: Record) -> Array:
    optics = optics_of(blur)
    known = {"input_x", "input_y"} <= set(recording.variables)
    positions = np.column_stack([recording["input_x"], recording["input_y"]]) if known else np.full(1, np.nan)
    if not np.isfinite(positions).all():
        raise InputError(
            f"--blur {blur} needs the position of every input, as input_x and input_y in degrees. "
            "Add them to the file, or give the blur as matrix:FILE."
        )
    spacing = input_spacing(*positions.T)
    if spacing == 0:
        raise InputError(f"--blur {blur} needs inputs at two positions or more. Check input_x and input_y.")
    record.methods.append(
        f"The signal was blurred by {optics.description}, applied to its kriging interpolant between inputs."
    )
    return blur_at_positions(positions, spacing, optics.transfer)


def _from_matrix(blur: Any, recording: xr.Dataset, inputs: Array, record: Record) -> Array:
    if isinstance(blur, str) and not _split(blur)[1]:
        raise InputError("--blur matrix: names no file. Write matrix:FILE.")
    matrix = read_matrix(Path(_split(blur)[1]).expanduser() if isinstance(blur, str) else blur, FileOptions())
    if not np.isfinite(matrix.values).all():
        raise InputError("The blur matrix has missing or infinite entries. Write 0 where no signal passes.")
    rows, columns = _locate(matrix, recording["input"].to_numpy(), inputs)
    values = matrix.values[np.ix_(rows, columns)]
    if not values.any():
        raise InputError("The blur matrix is all zeros on these inputs, so no signal would reach the cells.")
    record.extend(matrix.record)
    if len(columns) < matrix.values.shape[1]:
        record.notes.append(
            "The blur matrix was cut to the scored inputs: signal from the others is ignored."
        )
    record.methods.append("The signal was blurred by a given matrix before it reached the inputs.")
    return values


def _locate(matrix: Matrix, labels: Array, inputs: Array) -> tuple[Array, Array]:
    """The row and column of each wanted input: by name where both sides have names, otherwise by position."""
    n_rows, n_columns = matrix.values.shape
    names = matrix.column_names or matrix.row_names
    if n_rows == n_columns and names and labels.dtype.kind in "OUST":
        return _by_name(matrix.row_names or names, labels[inputs]), _by_name(names, labels[inputs])
    if n_rows == n_columns == len(labels):
        return inputs, inputs
    raise InputError(
        f"The blur matrix is {n_rows} × {n_columns}, but there are {len(labels)} inputs. "
        "It needs a row and a column for each."
    )


def _by_name(names: list[str], wanted: Array) -> Array:
    index = {name.casefold(): position for position, name in enumerate(names)}
    if len(index) < len(names):
        raise InputError("The blur matrix names an input twice. Give each row and column its own name.")
    if missing := [str(label) for label in wanted if str(label).casefold() not in index]:
        raise InputError(
            f"The blur matrix lacks {len(missing)} of the inputs, such as {', '.join(missing[:3])}. "
            "Name its rows and columns as the recording names its inputs."
        )
    return np.array([index[str(label).casefold()] for label in wanted])
