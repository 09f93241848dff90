"""From whatever a user gives as `prior` to the covariance of a recording's inputs."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import sample_covariance
from effdata.environment.autocorrelation import eccentricity_of, image_covariance
from effdata.environment.covariance import Covariance, checked_covariance
from effdata.environment.files import FILE_OPTIONS, matrix_in
from effdata.environment.matching import match_inputs, shared_names
from effdata.environment.renaming import renamed
from effdata.environment.spatial import model_aperture, natural_covariance
from effdata.environment.spec import Spec, parse_spec
from effdata.formats import FileOptions, Matrix, read_matrix
from effdata.formats.units import convert

_CORNER = 0.1  # cycles/deg; Ganguli and Simoncelli 2016 measured 0.11
_CHOICES = "covariance:FILE, samples:FILE, images:DIR or natural-images"


def input_covariance(spec: Any, recording: xr.Dataset, rename: Any = None) -> Covariance:
    """The covariance that a SPEC describes, or that an array is (if square) or is a sample of (if not).

    `rename` gives the prior's names for the recording's inputs.
    """
    if isinstance(spec, Covariance):
        return spec
    if rename is not None:
        if isinstance(spec, str) and parse_spec(spec).name in ("images", "natural-images"):
            raise InputError(
                "--rename does not apply to images, which find the inputs by position. Leave it out."
            )
        recording, record = renamed(recording, rename)
        covariance = input_covariance(spec, recording)
        return replace(covariance, record=record.extend(covariance.record))
    check_limit("inputs", recording.sizes["input"], "The recording")
    if isinstance(spec, str | os.PathLike):
        return _from_spec(parse_spec(os.fspath(spec)), recording)
    if not isinstance(spec, list | tuple) and not hasattr(spec, "shape"):
        raise InputError(f"Connectivity needs the statistics of all its inputs: an array, or {_CHOICES}.")
    given = read_matrix(spec, FileOptions())
    if given.values.shape[0] == given.values.shape[1]:
        return _from_matrix(given, recording, "the given covariance")
    return sample_covariance.from_matrix(given, recording)


def _from_spec(spec: Spec, recording: xr.Dataset) -> Covariance:
    if spec.name == "samples":
        return sample_covariance.from_file(spec, recording)
    if spec.name == "covariance":
        spec.allow(["match", *FILE_OPTIONS])
        given = matrix_in(spec)
        if by_order := spec.choice("match", ("name", "order")) == "order":
            given = replace(given, row_names=None, column_names=None)
        return replace(_from_matrix(given, recording, spec.path.name, by_order), label=spec.label)
    if spec.name in ("images", "natural-images"):
        record = Record()
        build = image_covariance if spec.name == "images" else _natural_images
        return build(spec, *_positions(recording, spec, record), record)
    raise InputError(f"'{spec.text}' is no prior for connectivity, which needs one of {_CHOICES}.")


def _from_matrix(given: Matrix, recording: xr.Dataset, name: str, by_order: bool = False) -> Covariance:
    values, record = given.values, given.record
    if values.shape[0] != values.shape[1]:
        raise InputError(
            f"{name} is {values.shape[0]:,} × {values.shape[1]:,}, but a covariance is square, with a row for "
            f"each of the {recording.sizes['input']:,} inputs. If its rows are observations, use samples:FILE."
        )
    rows, columns = given.row_names, given.column_names
    if rows and columns and rows != columns and shared_names(rows, columns) == len(rows):
        values = values[match_inputs(xr.Dataset(coords={"input": columns}), rows, len(rows), name, record)[1]]
    inputs, places = match_inputs(recording, columns or rows, len(values), name, record, by_order=by_order)
    if not np.array_equal(places, np.arange(len(values))):
        values = values[np.ix_(places, places)]
    matrix = checked_covariance(values, name, record)
    record.methods.append(f"The input covariance was taken from {name}.")
    return Covariance(operator=matrix, inputs=inputs, label=name, record=record)


def _positions(recording: xr.Dataset, spec: Spec, record: Record) -> tuple[Array, Array, Array]:
    """x and y in degrees of the inputs that have both, and their indices."""
    if "input_x" not in recording.variables or "input_y" not in recording.variables:
        raise InputError(
            f"The prior {spec.name} needs the position of each input, and the recording has none. Add input_x "
            "and input_y in degrees to it, or give the inputs' statistics with covariance:FILE or samples:FILE."
        )
    x, y = (_in_degrees(recording[name]) for name in ("input_x", "input_y"))
    placed = np.isfinite(x) & np.isfinite(y)
    if len(np.unique(x[placed] + 1j * y[placed])) < 2:
        raise InputError(
            f"The prior {spec.name} needs inputs at two or more positions. Check input_x and input_y."
        )
    record.leave_out("inputs", (~placed).sum(), "no position")
    return x[placed], y[placed], np.flatnonzero(placed)


def _in_degrees(position: xr.DataArray) -> Array:
    unit = position.attrs.get("units", "")
    try:
        return convert(position.to_numpy().astype(float), unit, "deg")
    except InputError:
        raise InputError(
            f"{position.name} is in {unit}, and image statistics need positions in degrees of visual angle. "
            "Convert them, or give the inputs' statistics with covariance:FILE or samples:FILE."
        ) from None


def _natural_images(spec: Spec, x: Array, y: Array, inputs: Array, record: Record) -> Covariance:
    spec.allow(["corner", "eccentricity"])
    corner, eccentricity = spec.positive("corner", _CORNER), eccentricity_of(spec)
    model = f"a scene with power 1/(f² + {corner:g}²), f in cycles/deg"
    if eccentricity is not None:
        model += f", blurred by the eye's optics at {eccentricity:g} deg (Navarro et al. 1993)"
    if aperture := model_aperture(x, y, eccentricity):
        model += f", averaged over a Gaussian aperture as wide as the input spacing ({aperture:.3g} deg)"
    record.methods.append(f"The input covariance was that of {model}.")
    if len(spec.options) < 2:
        record.notes.append(f"natural-images stands for {model}. Its options are corner= and eccentricity=.")
    matrix = natural_covariance(x, y, corner=corner, eccentricity=eccentricity)
    return Covariance(
        operator=matrix,
        inputs=inputs,
        label=spec.label,
        record=record,
        of_scenes=True,
        has_optics=eccentricity is not None,
    )
