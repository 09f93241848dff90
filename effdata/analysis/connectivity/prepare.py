"""From a recording and a prior to the matrices that theory works on, with what was left out on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.connectivity import layout
from effdata.analysis.connectivity.measurement import Measurement
from effdata.analysis.connectivity.repeats import averaged
from effdata.analysis.connectivity.weight_error import Errors, errors_of
from effdata.analysis.robust.blur import blur_matrix, blur_setting, is_optics
from effdata.analysis.robust.model import Model
from effdata.analysis.robust.shared import check_snrs
from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import Covariance, input_covariance
from effdata.stats.resampling import Units
from effdata.theory.linear.screen import FEWEST_PIXELS, Stationary


@dataclass(frozen=True)
class Cells:
    """Weights, each cell's type as an index, and whether it counts in the Procrustes fit."""

    weights: Array
    types: Array
    fitted: Array

    def subset(self, rows: Array) -> "Cells":
        return Cells(self.weights[rows], self.types[rows], self.fitted[rows])

    def of_each_type(self) -> list[Array]:
        """The rows of each type that is present."""
        return [np.flatnonzero(self.types == kind) for kind in np.unique(self.types)]


@dataclass(frozen=True)
class Problem:
    """The usable part of a recording under a prior. Weights are divided by `scale`, the largest of them."""

    recording: xr.Dataset
    cells: Cells
    scale: float
    model: Model
    model_on: Callable[[Array, Record], Model]  # the same assumptions for other rows of the prior's matrix
    prior: Covariance
    prior_rows: Array  # the rows of the prior's matrix that are in use
    type_names: Array
    positions: Array | None
    centres: Array | None
    covered: Array  # for each input that the prior knows, whether it lies in some cell's field
    settings: dict[str, Any]
    record: Record
    measurement: Measurement | None = None  # the weights as measured, if `cells` has them without their noise

    def errors(self, weight_error: float | None) -> Errors | None:
        """The measurement noise, if it is known."""
        return errors_of(self.recording, self.scale, self.positions, self.model.signal, weight_error)

    def cleaned(self, errors: Errors | None) -> "Problem":
        """The same cells with the power of that noise taken out."""
        if errors is None or not errors.variance.any():
            return self
        measurement = Measurement(self.cells.weights, errors, self.model.signal)
        return replace(self, cells=replace(self.cells, weights=measurement.cleaned), measurement=measurement)

    @property
    def groups(self) -> Array | None:
        return self.recording["group"].to_numpy() if "group" in self.recording else None

    @property
    def units(self) -> Units:
        return Units.of(len(self.cells.weights), self.groups)

    @property
    def length_unit(self) -> str:
        """The unit of positions; image priors take them as degrees unless the recording says otherwise."""
        if self.positions is None:
            return ""
        assumed = "deg" if self.prior.of_scenes else ""
        return str(
            self.recording["input_x"].attrs.get("units") or self.recording.attrs.get("units") or assumed
        )

    def reweighted(self, counts: Array) -> Model:
        """The model if each image or sample behind the prior counted so many times."""
        covariance = _block(self.prior.reweighted(counts), self.prior_rows)
        covariance = covariance if self.model.blur is None else np.asarray(covariance)
        return replace(self.model, covariance=covariance, leading_only=True)

    def recording_with(self, weights: Array, note: str) -> xr.Dataset:
        """A simulated recording of the same cells and inputs with other weights."""
        other = self.recording.assign(weights=(("cell", "input"), weights * self.scale))
        other = other.drop_vars("weight_error", errors="ignore")
        other.attrs = {name: value for name, value in other.attrs.items() if name != "truth"}
        other.attrs.update(kind="connectivity", simulated=1)
        return replace(self.record, notes=[note], methods=[note]).stamp(other)


def prepare(
    recording: xr.Dataset,
    prior: Any,
    *,
    inputs: str,
    input_snr: float,
    output_snr: float,
    blur: Any,
    boundary: str | None,
    rename: Any = None,
) -> Problem:
    """Check everything, match inputs to the prior, and drop the cells that no usable input reaches."""
    inputs = check_choice("--inputs", inputs, ("all", "covered"))
    input_snr, output_snr = check_snrs(input_snr, output_snr)
    recording = _checked(recording)
    covariance = input_covariance(prior, recording, rename)
    record = Record.of(recording).extend(covariance.record)
    recording = _connected(recording.isel(input=covariance.inputs), record)
    model_on = partial(_model_on, recording, covariance, blur, input_snr, output_snr)

    covered = layout.covered_inputs(recording["weights"].to_numpy())
    rows = np.flatnonzero(covered | (inputs == "all"))
    record.leave_out(
        "inputs", len(covered) - len(rows), f"no cell reaches {layout.FIELD_LEVEL:.0%} of its peak there"
    )
    recording, model = recording.isel(input=rows), model_on(rows, record)

    scale = float(np.abs(recording["weights"]).max())
    weights = np.ascontiguousarray(recording["weights"].to_numpy() / scale)
    _check_signal(weights, model)
    types, type_names = layout.cell_types(recording)
    positions = layout.input_positions(recording, record)
    centres = layout.cell_centres(recording, weights, positions, record)
    cells = Cells(weights, types, ~layout.boundary_cells(boundary, recording, centres, types))
    settings = {
        "prior": covariance.label,
        "inputs": inputs,
        "input_snr": input_snr,
        "output_snr": output_snr,
        "blur": blur_setting(blur),
        "boundary": boundary,
    }
    return Problem(
        recording=recording,
        cells=cells,
        scale=scale,
        model=model,
        model_on=model_on,
        prior=covariance,
        prior_rows=rows,
        type_names=type_names,
        positions=positions,
        centres=centres,
        covered=covered,
        settings=settings,
        record=record,
    )


def _model_on(
    recording: xr.Dataset,
    prior: Covariance,
    blur: Any,
    input_snr: float,
    output_snr: float,
    rows: Array,
    record: Record,
) -> Model:
    """Optics are worked out afresh for the inputs in use. A given blur matrix can only be cut to them."""
    if is_optics(blur):
        matrix = blur_matrix(blur, recording.isel(input=rows), record, prior.has_optics)
    elif (matrix := blur_matrix(blur, recording, record)) is not None and len(rows) < len(matrix):
        record.notes.append(
            "The blur matrix was cut to the covered inputs: signal from the others is ignored."
        )
        matrix = _block(matrix, rows)
    covariance = _block(prior.operator if matrix is None else prior.matrix, rows)
    return Model(covariance, matrix, input_snr, output_snr, recording.sizes["cell"])


def _block(matrix: Any, rows: Array) -> Any:
    if len(rows) == len(matrix):
        return matrix
    is_screen = isinstance(matrix, Stationary) and len(rows) > 2 * FEWEST_PIXELS
    return matrix.among(rows) if is_screen else matrix[np.ix_(rows, rows)]


def _checked(recording: Any) -> xr.Dataset:
    """The recording with finite float weights as cells × inputs, and labels on both."""
    weights = recording.get("weights") if isinstance(recording, xr.Dataset) else None
    if (
        weights is None
        or set(weights.dims) - {"repeat"} != {"cell", "input"}
        or weights.dtype.kind not in "biuf"
    ):
        raise InputError(
            "A connectivity recording needs numeric `weights` over the dimensions cell and input. "
            "Make one with effdata.load_connectivity."
        )
    if weights.size == 0:
        raise InputError("The weight matrix is empty: it needs at least one cell and one input.")
    check_limit("cells", weights.sizes["cell"], "The weight matrix")
    check_limit("inputs", weights.sizes["input"], "The weight matrix")
    labels = {name: recording[name].to_numpy() for name in ("cell", "input")}
    recording = averaged(recording)
    weights = recording["weights"].transpose("cell", "input").astype(float)
    if len(bad := np.argwhere(~np.isfinite(weights.to_numpy()))):
        raise InputError(
            f"NaN or infinite weights: {len(bad):,}, the first for cell {labels['cell'][bad[0, 0]]} and input "
            f"{labels['input'][bad[0, 1]]}.\nWrite 0 where there is no connection, or leave those cells out."
        )
    return recording.assign(weights=weights).assign_coords(labels)


def _connected(recording: xr.Dataset, record: Record) -> xr.Dataset:
    connected = recording["weights"].to_numpy().any(axis=1)
    if not connected.any():
        raise InputError(
            "Every weight is 0 on the inputs that the prior covers, so there is nothing to score. "
            "Check the weights, and that the inputs are named alike in the recording and the prior."
        )
    record.leave_out("cells", int(np.sum(~connected)), "no weight on any input that the prior covers")
    return recording.isel(cell=np.flatnonzero(connected))


def _check_signal(weights: Array, model: Model) -> None:
    covariance = model.signal.covariance
    if not np.vdot(weights @ covariance, weights) > 1e-13 * covariance.diagonal().max() * np.vdot(
        weights, weights
    ):
        raise InputError(
            "Under this prior nothing varies in what the cells receive, so they carry no information. "
            "Check that the prior describes these inputs, in the same order or under the same names."
        )
