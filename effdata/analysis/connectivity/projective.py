"""Inner products of the inputs' projective fields, as maps and against distance (Doi et al. 2012, Fig. 3).

They are given relative to the measured mean squared norm of a projective field.
"""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from effdata.analysis.connectivity.layout import central_first, covered_inputs
from effdata.analysis.connectivity.prepare import Problem
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.environment.spatial import input_spacing

MOST_ENTRIES = 1_000_000  # profiles use evenly spaced rows of Z once it has more entries than this
MOST_BINS = 30
SCATTERED_INPUTS = 64


def projective_arrays(problem: Problem, nearest: Array) -> xr.Dataset:
    """Variables over `code` (measured, optimal); no inputs × inputs matrix is kept."""
    measured = problem.cells.weights
    codes = np.stack([measured, nearest]) / np.sqrt(np.vdot(measured, measured) / measured.shape[1])
    if problem.positions is not None:
        return _maps(codes, problem.positions).assign(
            _profiles(codes, problem.positions, problem.cells.of_each_type())
        )
    chosen = spread_over(measured.shape[1], SCATTERED_INPUTS)
    first, second = np.triu_indices(len(chosen), 1)
    products = _rows(codes[:, :, chosen], np.arange(len(chosen)))[:, first, second]
    return xr.Dataset({"pf_products": (("code", "pf_pair"), products)} if len(first) else {})


def _rows(codes: Array, inputs: Array) -> Array:
    """Some rows of Z = WᵀW for each code."""
    return codes[:, :, inputs].transpose(0, 2, 1) @ codes


def _maps(codes: Array, positions: Array) -> xr.Dataset:
    """Three covered inputs, from the middle of the recording outwards."""
    covered = np.flatnonzero(covered_inputs(codes[0]))
    examples = covered[
        central_first(positions[covered])[(len(covered) * np.array([0, 0.15, 0.3])).astype(int)]
    ]
    return xr.Dataset(
        {
            "pf_map": (("code", "pf_example", "input"), _rows(codes, examples).astype(np.float32)),
            "pf_example_index": ("pf_example", examples),
        }
    )


def _profiles(codes: Array, positions: Array, types: list[Array]) -> xr.Dataset:
    """The first bin holds each input with itself; the others are at least one input spacing wide."""
    inputs = spread_over(len(positions), max(1, MOST_ENTRIES // len(positions)))
    distances = cdist(positions[inputs], positions).ravel()
    width = max(input_spacing(*positions.T), distances.max() / 2 / MOST_BINS)
    bins = np.where(distances > 0, np.maximum(1, np.round(distances / width)), 0).astype(int)
    last = np.clip(np.ceil(distances.max() / 2 / width), 1, MOST_BINS)
    members = [found for k in range(int(last) + 1) if len(found := np.flatnonzero(bins == k))]

    def binned(cells: Array | slice) -> list[Array]:
        products = _rows(codes[:, cells], inputs).reshape(len(codes), -1)
        return [products[:, found] for found in members]

    whole = binned(slice(None))
    low, high = np.stack([np.percentile(products, [5, 95], axis=1) for products in whole], axis=-1)
    by_type = [[products.mean(axis=1) for products in binned(rows)] for rows in types]
    dims = ("code", "pf_distance")
    return xr.Dataset(
        {
            "pf_mean": (dims, np.stack([products.mean(axis=1) for products in whole], axis=-1)),
            "pf_low": (dims, low),
            "pf_high": (dims, high),
            "pf_type_mean": (("code", "cell_type", "pf_distance"), np.transpose(by_type, (2, 0, 1))),
        },
        coords={"pf_distance": [distances[found].mean() for found in members]},
    )
