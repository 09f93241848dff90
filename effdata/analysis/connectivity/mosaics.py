"""Receptive fields to draw: outlines at 30% of peak where inputs have positions, otherwise the weights."""

import numpy as np
import xarray as xr
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, QhullError

from effdata.analysis.connectivity.layout import FIELD_LEVEL, central_first, peak_signs
from effdata.analysis.connectivity.prepare import Problem
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.environment.spatial import input_spacing

MOST_TYPES = 4
MOST_SEGMENTS = 2500  # for one type of one matrix: cells are outlined from the middle out until these run out
INPUTS_PER_PASS = 16  # inside an outline, for each time that the inputs are averaged with their neighbours
ROUGH = 0.03  # of the peak; a noiseless field differs from its neighbourhood by less
SPECK = 0.1  # of the weight of a field's main lobe
SHOWN_CELLS, SHOWN_INPUTS = 60, 100


def field_arrays(problem: Problem, members: dict[str, Array]) -> xr.Dataset:
    """The fields of each named matrix, over the dimension `member`."""
    triangles = None if problem.positions is None else _triangles(problem.positions)
    arrays = xr.Dataset(coords={"member": list(members)})
    if problem.positions is None or problem.centres is None or triangles is None:
        n_cells, n_inputs = problem.cells.weights.shape
        rows = np.argsort(problem.cells.types, kind="stable")[spread_over(n_cells, SHOWN_CELLS)]
        shown = np.stack(
            [weights[np.ix_(rows, spread_over(n_inputs, SHOWN_INPUTS))] for weights in members.values()]
        )
        return arrays.assign(shown_weights=(("member", "shown_cell", "shown_input"), shown * problem.scale))

    segments, owners, neighbours = [], [], neighbours_in(triangles, len(problem.positions))
    for member, weights in enumerate(members.values()):
        fields = weights * peak_signs(weights)[:, None]
        for rows in problem.cells.of_each_type()[:MOST_TYPES]:
            drawn = 0
            for cell in rows[central_first(problem.centres[rows])]:
                segments.append(outline(steadied(fields[cell], neighbours), problem.positions, triangles))
                owners.append(np.tile([member, cell], (len(segments[-1]), 1)))
                if (drawn := drawn + len(segments[-1])) >= MOST_SEGMENTS:
                    break
    member_of, cell_of = np.concatenate(owners).T.astype(np.int32)
    return arrays.assign(
        outline=(("segment", "segment_end", "xy"), np.concatenate(segments).astype(np.float32)),
        outline_member=("segment", member_of),
        outline_cell=("segment", cell_of),
    )


def neighbours_in(triangles: Array, n_inputs: int) -> csr_array:
    """The matrix that averages each input with those that share a triangle with it."""
    start, end, own = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel(), np.arange(n_inputs)
    pairs = np.r_[start, end, own], np.r_[end, start, own]
    linked = csr_array((np.ones(len(pairs[0]), bool), pairs), shape=(n_inputs, n_inputs))
    return csr_array(linked / linked.sum(axis=1)[:, None])


def steadied(field: Array, neighbours: csr_array) -> Array:
    """A rough field smoothed in proportion to its size, without the specks that noise leaves above its outline."""
    lobe, weights = _lobes(field, neighbours)
    main, rough = lobe == weights.argmax(), field - neighbours @ field
    if np.median(np.abs(rough - neighbours @ rough)[main]) <= ROUGH * field.max():
        return field

    def smoothed(values: Array) -> Array:
        for _ in range(main.sum() // INPUTS_PER_PASS):
            values = neighbours @ values
        return values

    smooth = smoothed(field)
    field = smooth + smoothed(field - smooth)  # Tukey's twicing: smoothing alone would widen the field
    lobe, weights = _lobes(field, neighbours)
    return np.where((lobe >= 0) & (weights[lobe] < SPECK * weights.max()), 0, field)


def _lobes(field: Array, neighbours: csr_array) -> tuple[Array, Array]:
    """The number of the connected region inside the outline that holds each input, or -1; and each region's weight."""
    inside, lobe = (
        np.flatnonzero(field >= min(FIELD_LEVEL * field.max(), field.max())),
        np.full(len(field), -1),
    )
    lobe[inside] = connected_components(neighbours[inside][:, inside], directed=False)[1]
    return lobe, np.bincount(lobe[inside], field[inside])


def outline(field: Array, positions: Array, triangles: Array) -> Array:
    """Segments × 2 ends × (x, y) along which the field, linear within each triangle, is 30% of its peak."""
    height = field - FIELD_LEVEL * field.max()
    start, end = triangles, np.roll(triangles, 1, axis=1)
    crossed = (height[start] > 0) != (height[end] > 0)  # two sides of a triangle, or none
    start, end = start[crossed], end[crossed]
    share = (height[start] / (height[start] - height[end]))[:, None]
    return (positions[start] + share * (positions[end] - positions[start])).reshape(-1, 2, 2)


def _triangles(positions: Array) -> Array | None:
    """Triangles between neighbouring inputs, without those that span a gap; None if inputs lie on a line."""
    try:
        triangles = Delaunay(positions).simplices
    except QhullError:
        return None
    corners = positions[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    return triangles[longest <= 2 * max(np.median(longest), input_spacing(*positions.T))]
