"""The developmental model: can two local rules wire a retina as well as the measured one?"""

from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.connectivity.layout import peak_signs
from effdata.analysis.connectivity.prepare import prepare
from effdata.core.attrs import set_attr
from effdata.core.errors import InputError
from effdata.core.progress import track
from effdata.core.public import public
from effdata.theory.linear.development import gaussian_fields, grow, neighbour_distance


@public
def develop(
    recording: xr.Dataset, prior: Any, *, inputs: str = "all", input_snr: float = 0.0, blur: Any = None
) -> xr.Dataset:
    """A simulated recording grown by the local rules of Doi et al. 2012 (eq. 13, 14), to score like data.

    Each cell starts as a Gaussian at its measured centre, with σ half the distance to the nearest cell of its
    type. The rules run until, within each type, every cell has the measured mean response variance and every
    input the measured mean squared projective field.

    Parameters
    ----------
    prior : str or array
        The statistics of the inputs: "natural-images", data such as "covariance:FILE", "samples:FILE" or
        "images:DIR", or an array, which is a covariance if it is square and otherwise samples.

    Returns
    -------
    xarray.Dataset
        A simulated recording. Its attribute `development` holds, by type, the steps taken, the largest
        relative miss of a target and whether that is convergence; a note names any type that fell short.

    Examples
    --------
    >>> cells = effdata.simulate.retina(n_cells=40, quality=0.5)
    >>> effdata.develop(cells, cells.attrs["prior"]).sizes["cell"]
    40
    """
    problem = prepare(
        recording, prior, inputs=inputs, input_snr=input_snr, output_snr=0, blur=blur, boundary=None
    )
    if problem.positions is None or problem.centres is None:
        raise InputError("The developmental model needs the position of every input: input_x and input_y.")
    measured, model = problem.cells.weights, problem.model
    weights, outcomes = np.empty_like(measured), {}
    types = list(zip(problem.type_names.tolist(), problem.cells.of_each_type(), strict=True))
    for name, rows in track(types, "Growing mosaics"):
        widths = neighbour_distance(problem.centres[rows]) / 2
        if not np.all((widths > 0) & np.isfinite(widths)):
            raise InputError(
                f"The developmental model sizes each field by its nearest neighbour, but the type {name!r} has "
                "only one cell, or two at the same place. Leave those cells out, or correct x and y."
            )
        start = gaussian_fields(problem.centres[rows], problem.positions, widths)
        grown = grow(
            start * peak_signs(measured[rows])[:, None],
            measured[rows],
            np.asarray(model.signal.covariance),
            model.input_noise,
        )
        weights[rows] = grown.weights
        outcomes[name] = {"steps": grown.steps, "miss": grown.miss, "converged": grown.converged}

    note = "The weights are simulated, by the developmental model of Doi et al. 2012."
    if short := [name for name, outcome in outcomes.items() if not outcome["converged"]]:
        note += f" Its rules did not converge for {', '.join(short)}."
    developed = problem.recording_with(weights, note)
    set_attr(developed, "development", outcomes)
    return developed
