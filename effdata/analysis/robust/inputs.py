"""The inputs of a designed code, and samples of the signal at them."""

import os
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from effdata.core.checks import check_integer, check_positive
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import Covariance
from effdata.environment.autocorrelation import front_end_of
from effdata.environment.files import matrix_in
from effdata.environment.images import scenes
from effdata.environment.matching import match_inputs
from effdata.environment.spec import Spec, parse_spec
from effdata.formats import FileOptions, read_matrix

GRID = 15
PIXELS_PER_DEGREE = 60.0
N_SAMPLES = 20_000


def input_layout(
    prior: Any, grid: int | None, pixels_per_degree: float | None, like: xr.Dataset | None, record: Record
) -> xr.Dataset:
    """Labels, and positions if there are any: those of `like`, of a square grid, or of the prior's own file."""
    if like is not None:
        if grid is not None or pixels_per_degree is not None:
            raise InputError("--like gives the inputs, so leave out --grid and --pixels-per-degree.")
        if not isinstance(like, xr.Dataset) or "input" not in like.dims:
            raise InputError(
                "like must be a connectivity recording. Load one with effdata.load_connectivity."
            )
        record.sources.extend(Record.of(like).sources)
        places = {name: like[name].variable for name in ("input_x", "input_y") if name in like.variables}
        # The layout tells whether their order means anything.
        attrs = {name: like.attrs.get(name, "") for name in ("layout", "layout_name")}
        return xr.Dataset(coords={"input": like["input"].to_numpy(), **places}, attrs=attrs)
    table = _table(prior)
    if table is None or grid is not None:
        return _square_grid(grid, pixels_per_degree, record)
    if pixels_per_degree is not None:
        raise InputError(
            "--pixels-per-degree is the scale of a grid. Say how many inputs a side has with --grid."
        )
    values, names, _ = table
    return xr.Dataset(coords={"input": names or np.arange(values.shape[1])})


def signal_samples(
    prior: Any, covariance: Covariance, layout: xr.Dataset, positions: Array | None, rng: np.random.Generator
) -> Array:
    """Samples × inputs of the unblurred signal, with the mean taken out."""
    if not covariance.n_units or isinstance(prior, Covariance):
        raise InputError(
            "--constraint response-sparsity needs real stimuli, since under a covariance alone every code is "
            "as sparse as any other. Use --prior images:DIR or samples:FILE."
        )
    if table := _table(prior):
        values, names, by_order = table
        _, places = match_inputs(layout, names, values.shape[1], "the samples", Record(), by_order=by_order)
        samples = values[:, places]
        samples = rng.permutation(samples[np.isfinite(samples).all(axis=1)])[:N_SAMPLES]
    else:
        assert positions is not None  # an image prior has already refused inputs without them
        samples = _patches(parse_spec(prior), positions, -(-N_SAMPLES // covariance.n_units), rng)
    return samples - samples.mean(axis=0)


def _square_grid(grid: int | None, pixels_per_degree: float | None, record: Record) -> xr.Dataset:
    side = GRID if grid is None else check_integer("--grid", grid, least=2)
    scale = PIXELS_PER_DEGREE if pixels_per_degree is None else pixels_per_degree
    check_positive("--pixels-per-degree", scale)
    check_limit("inputs", side**2, f"--grid {side}")
    if grid is None or pixels_per_degree is None:
        record.notes.append(
            f"The inputs are a {side} × {side} grid, {scale:g} to a degree. "
            "Set that with --grid and --pixels-per-degree."
        )
    y, x = np.indices((side, side)).reshape(2, -1) / scale
    places = {"input_x": ("input", x, {"units": "deg"}), "input_y": ("input", y, {"units": "deg"})}
    return xr.Dataset(coords={"input": np.arange(side**2), **places})


def _table(prior: Any) -> tuple[Array, list[str] | None, bool] | None:
    """A prior's matrix, if it is one: a column for each input, their names, and whether order matches them."""
    if isinstance(prior, Covariance):
        return prior.matrix, None, False
    if isinstance(prior, list | tuple) or hasattr(prior, "shape"):
        given = read_matrix(prior, FileOptions())
        return given.values, given.column_names, False
    spec = parse_spec(os.fspath(prior)) if isinstance(prior, str | os.PathLike) else None
    if spec is None or spec.name not in ("covariance", "samples"):
        return None
    given = matrix_in(spec)
    if spec.switch("transpose"):
        values, names = given.values.T, given.row_names
    else:
        values, names = (
            given.values,
            given.column_names or (given.row_names if spec.name == "covariance" else None),
        )
    by_order = spec.choice("match", ("name", "order")) == "order"
    return values, None if by_order else names, by_order


def _patches(spec: Spec, positions: Array, per_image: int, rng: np.random.Generator) -> Array:
    """What the inputs see at random places in each image, through the prior's own front end."""
    x, y = positions.T
    front_end = front_end_of(spec, x, y, Record())
    offsets = np.stack([y.max() - y, x - x.min()]) * front_end.pixels_per_degree
    patches = []
    for image in scenes(spec, Record()):
        room = np.array(image.shape) - 1 - offsets.max(axis=1)
        if room.min() >= 0:
            corners = np.floor(rng.uniform(size=(2, per_image, 1)) * room[:, None, None])
            patches.append(map_coordinates(front_end.respond(image), corners + offsets[:, None], order=1))
    return np.concatenate(patches)
