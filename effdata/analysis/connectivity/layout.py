"""Where cells and inputs lie: types, positions, coverage and the edge of the recording."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import ConvexHull, QhullError

from effdata.analysis.columns import cell_column
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.theory.linear.development import neighbour_distance

FIELD_LEVEL = 0.3  # a receptive field ends at this share of its peak
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def within_field(weights: Array) -> Array:
    """Whether each weight reaches 30% of its cell's peak, in either sign."""
    size = np.abs(weights)
    return (size >= FIELD_LEVEL * size.max(axis=1, keepdims=True)) & (size > 0)


def covered_inputs(weights: Array) -> Array:
    """Whether each input lies in some cell's field."""
    return within_field(weights).sum(axis=0) > 0


def peak_signs(weights: Array) -> Array:
    """The sign of each cell's largest weight."""
    return np.sign(weights[np.arange(len(weights)), np.abs(weights).argmax(axis=1)])


def cell_types(recording: xr.Dataset) -> tuple[Array, Array]:
    """The type of each cell as an index into the type names, which run from the commonest type down."""
    if "type" not in recording:
        return np.zeros(recording.sizes["cell"], dtype=int), np.array(["all cells"])
    labels = (
        pd.Series(recording["type"].to_numpy(), dtype=object).fillna("").astype(str).replace("", "no type")
    )
    names, codes, counts = np.unique(labels.to_numpy(dtype=str), return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return np.argsort(order)[codes], names[order]


def input_positions(recording: xr.Dataset, record: Record) -> Array | None:
    """Inputs × 2, or None unless every input has a position and they are not all the same."""
    positions = _points(recording, "input_x", "input_y")
    if positions is not None and np.isfinite(positions).all() and np.ptp(positions, axis=0).any():
        return positions
    if "input_x" in recording or "input_y" in recording:
        record.notes.append(
            "Input positions are incomplete (input_x and input_y are needed for every input), "
            "so nothing is shown against distance."
        )
    return None


def cell_centres(
    recording: xr.Dataset, weights: Array, positions: Array | None, record: Record
) -> Array | None:
    """Cells × 2: `x` and `y` where the recording gives them, otherwise the centroid of each field."""
    given = _points(recording, "x", "y")
    if positions is None:
        return given if given is not None and np.isfinite(given).all() else None
    mass = np.where(within_field(weights), weights**2, 0)
    centroids = mass @ positions / mass.sum(axis=1, keepdims=True)
    if given is None:
        return centroids
    given = np.where(np.isfinite(given).all(axis=1, keepdims=True), given, centroids)
    if np.median(np.linalg.norm(given - centroids, axis=1)) > np.linalg.norm(np.ptp(positions, axis=0)) / 4:
        record.notes.append(
            "The cells' x and y lie far from their fields (other units than input_x and input_y?), "
            "so each cell was placed at the centroid of its field."
        )
        return centroids
    return given


def boundary_cells(boundary: str | None, recording: xr.Dataset, centres: Array | None, types: Array) -> Array:
    """Which cells to leave out of the Procrustes fit: none, those at the edge ("auto"), or a column's."""
    if boundary is None:
        return np.zeros(len(types), dtype=bool)
    if not isinstance(boundary, str):
        raise InputError("--boundary must be auto, or the name of a column that marks the boundary cells.")
    marked = _at_the_edge(centres, types) if boundary.casefold() == "auto" else _marked(recording, boundary)
    if marked.all():
        raise InputError(f"--boundary {boundary} marks every cell, which leaves none to fit. Leave it out.")
    return marked


def central_first(points: Array) -> Array:
    """Indices of `points`, from the middle of their cloud outwards."""
    return np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1), kind="stable")


def _points(recording: xr.Dataset, x: str, y: str) -> Array | None:
    if x not in recording or y not in recording:
        return None
    return np.column_stack(
        [pd.to_numeric(recording[name].to_numpy(), errors="coerce") for name in (x, y)]
    ).astype(float)


def _at_the_edge(centres: Array | None, types: Array) -> Array:
    """Cells nearer to the outline of all the centres than half the spacing of their own type."""
    advice = "Mark the boundary cells in a column, and name it with --boundary COLUMN."
    if centres is None:
        raise InputError(f"--boundary auto needs positions (x and y, or input_x and input_y). {advice}")
    try:
        sides = ConvexHull(centres).equations
    except QhullError:
        raise InputError(f"--boundary auto needs cells that do not all lie on one line. {advice}") from None
    depth = -(centres @ sides[:, :2].T + sides[:, 2]).max(axis=1)
    spacing = np.full(len(centres), np.median(neighbour_distance(centres)))
    for kind in np.flatnonzero(np.bincount(types) > 1):
        spacing[types == kind] = np.median(neighbour_distance(centres[types == kind]))
    return depth < spacing / 2


def _marked(recording: xr.Dataset, column: str) -> Array:
    values = cell_column(recording, column, "--boundary").to_numpy()
    words = [str(value).strip().casefold().removesuffix(".0") for value in values]
    if unknown := sorted(set(words) - set(_FLAGS)):
        raise InputError(
            f"--boundary {column} must hold 1 or 0 (or true or false) for each cell, not {unknown[0]!r}."
        )
    return np.array([_FLAGS[word] for word in words])
