"""Simulated retinas with known truth."""

import numpy as np
import xarray as xr
from scipy.cluster.vq import vq

from effdata.core.attrs import set_attr
from effdata.core.checks import check_integer, check_number
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment import input_covariance
from effdata.theory.linear.channel import Responses, information, noise_at
from effdata.theory.linear.development import gaussian_fields
from effdata.theory.linear.infomax import optimum_for
from effdata.theory.linear.procrustes import nearest_rotation
from effdata.theory.linear.signal import Signal

PRIOR = "natural-images:eccentricity=30"
_SNR_DB = (0.0, 10.0)
_CONES_PER_CELL = {
    "ON midget": 13.7,
    "OFF midget": 14.1,
    "ON parasol": 71.5,
    "OFF parasol": 70.2,
}  # Doi et al. 2012
_CONE_SPACING = 0.1  # degrees
_CONE_JITTER = 0.12  # in cone spacings
_SURROUND_WIDTH = 2.0  # relative to the centre's
_WEIGHT_SCATTER = 0.3  # standard deviation of log weight


@public
def retina(
    *,
    n_cells: int = 60,
    n_inputs: int | None = None,
    quality: float = 1.0,
    surround: float = 0.5,
    seed: int = 0,
) -> xr.Dataset:
    """Simulated mosaics of ON and OFF midget and parasol cells on a lattice of cones (by default 5.4 a cell).

    At `quality` 0.5 the fields are centre-surround Gaussians with scattered weights, which owe nothing to the
    theory. At 1 they are the nearest infomax weights for natural images at 30° and the default SNRs, and at 0
    each cell's weights are shuffled over the cones. Other values blend these.

    Parameters
    ----------
    n_inputs : int
        The number of cones.
    surround : float
        The summed weight of each Gaussian surround, as a share of its centre's.

    Returns
    -------
    xarray.Dataset
        A simulated recording. Its attributes `prior` and `truth` say how it was made.

    Examples
    --------
    >>> effdata.simulate.retina(n_cells=16, quality=0.5)["weights"].dims
    ('cell', 'input')
    """
    n_cells = check_integer("n_cells", n_cells, least=1)
    n_inputs = check_integer(
        "n_inputs", round(n_cells * 706 / 131) if n_inputs is None else n_inputs, least=2
    )
    quality = check_number("quality", quality, 0, 1)
    surround = check_number("surround", surround, 0, 1)
    check_limit("inputs", n_inputs, "The simulated retina")
    check_limit("values", n_cells * n_inputs, "The simulated retina")
    rng = np.random.default_rng(check_integer("seed", seed))

    cones = _cone_lattice(n_inputs, rng)
    counts = _type_counts(n_cells)
    centres = {name: _mosaic(count, cones, rng) for name, count in counts.items()}
    weights = np.vstack(
        [
            _fields(points, cones, surround, rng) * (1 if "ON" in name else -1)
            for name, points in centres.items()
        ]
    )
    x, y = np.vstack(list(centres.values())).T
    recording = xr.Dataset(
        {
            "weights": (("cell", "input"), weights),
            "type": ("cell", np.repeat(list(counts), list(counts.values()))),
            "x": ("cell", x),
            "y": ("cell", y),
            "input_x": ("input", cones[:, 0]),
            "input_y": ("input", cones[:, 1]),
        },
        coords={"cell": np.arange(n_cells), "input": np.arange(n_inputs)},
        attrs={"kind": "connectivity", "units": "deg", "simulated": 1, "prior": PRIOR},
    )
    if quality > 0.5:
        other = _nearest_optimum(weights, Signal.of(input_covariance(PRIOR, recording).matrix))
    else:
        other = rng.permuted(weights, axis=1)
    blend = abs(2 * quality - 1)
    recording["weights"] = ("cell", "input"), (1 - blend) * weights + blend * other
    set_attr(recording, "truth", {"quality": quality, "input_snr": _SNR_DB[0], "output_snr": _SNR_DB[1]})
    return Record().stamp(recording)


def _cone_lattice(count: int, rng: np.random.Generator) -> Array:
    """A round patch of a jittered hexagonal lattice."""
    reach = int(np.sqrt(count)) + 1
    row, column = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    points = np.column_stack([column + row % 2 / 2, row * np.sqrt(3) / 2])
    points += _CONE_JITTER * rng.standard_normal(points.shape)
    return _CONE_SPACING * points[np.sort(np.argsort(np.hypot(*points.T))[:count])]


def _type_counts(n_cells: int) -> dict[str, int]:
    density = 1 / np.array(list(_CONES_PER_CELL.values()))
    counts = np.diff(np.round(n_cells * np.cumsum(density) / density.sum()), prepend=0).astype(int)
    return {name: int(count) for name, count in zip(_CONES_PER_CELL, counts, strict=True) if count}


def _mosaic(count: int, cones: Array, rng: np.random.Generator) -> Array:
    """Centres that tile the cones' patch almost evenly, by Lloyd's relaxation of random points."""
    area = cones[rng.integers(len(cones), size=40 * count)] + _CONE_SPACING * rng.uniform(
        -0.5, 0.5, (40 * count, 2)
    )
    centres = area[:count]
    for _ in range(20):
        nearest = vq(area, centres)[0]
        sums = np.column_stack([np.bincount(nearest, axis, count) for axis in area.T])
        centres = (sums + centres) / (np.bincount(nearest, minlength=count)[:, None] + 1)
    return centres


def _fields(centres: Array, cones: Array, strength: float, rng: np.random.Generator) -> Array:
    """Unit-norm fields whose centre has σ half the spacing of the mosaic, so that neighbours touch at 1 σ."""
    widths = np.full(len(centres), _CONE_SPACING * np.sqrt(len(cones) / len(centres)) / 2)
    centre, surround = (gaussian_fields(centres, cones, scale * widths) for scale in (1, _SURROUND_WIDTH))
    fields = centre - strength * surround * (centre.sum(axis=1) / surround.sum(axis=1))[:, None]
    fields *= np.exp(_WEIGHT_SCATTER * rng.standard_normal(fields.shape))
    return fields / np.linalg.norm(fields, axis=1, keepdims=True)


def _nearest_optimum(weights: Array, signal: Signal) -> Array:
    """An optimum that leaves response variance unspent is scored at lower noise, so refit until that settles."""
    for _ in range(200):
        responses = Responses.of(weights, signal.covariance)
        noise = noise_at(responses, signal.covariance, *_SNR_DB)
        optimum = optimum_for(weights, signal, responses, noise)
        if information(responses, noise) > (1 - 1e-12) * optimum.allocation.information:
            break
        weights = optimum.member(nearest_rotation(weights, optimum))
    return weights
