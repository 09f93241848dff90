"""The family of equally informative weight matrices."""

from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.connectivity.budget import affordable
from effdata.analysis.connectivity.metrics import Comparison
from effdata.analysis.connectivity.prepare import prepare
from effdata.core.attrs import set_attr
from effdata.core.checks import check_choice, check_integer
from effdata.core.public import public
from effdata.core.types import Array
from effdata.stats.resampling import stream
from effdata.theory.linear.procrustes import random_rotation

RANDOM_MEMBERS = 100  # as in Doi et al. 2012


@public
def optimal_weights(
    recording: xr.Dataset,
    prior: Any,
    *,
    member: str = "nearest",
    inputs: str = "all",
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    blur: Any = None,
    boundary: str | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """The recording with weights that carry the most information on its own budgets (Doi et al. 2012).

    Any rotation of such weights among the cells is as good.

    Parameters
    ----------
    prior : str or array
        The statistics of the inputs: "natural-images", data such as "covariance:FILE", "samples:FILE" or
        "images:DIR", or an array, which is a covariance if it is square and otherwise samples.
    member : str
        The rotation "nearest" to the measured weights, or a "random" one.

    Returns
    -------
    xarray.Dataset
        A simulated recording. Its attribute `truth` holds the SNRs at which the weights score exactly 1: the
        output SNR is lower if they leave response variance unspent.

    Examples
    --------
    >>> cells = effdata.simulate.retina(n_cells=16, quality=0.5)
    >>> best = effdata.optimal_weights(cells, cells.attrs["prior"])
    >>> best["weights"].shape == cells["weights"].shape
    True
    """
    member = check_choice("member", member, ("nearest", "random"))
    check_integer("seed", seed)
    problem = prepare(
        recording,
        prior,
        inputs=inputs,
        input_snr=input_snr,
        output_snr=output_snr,
        blur=blur,
        boundary=boundary,
    )
    comparison = Comparison.of(problem.cells, problem.model)
    weights = comparison.nearest if member == "nearest" else random_member(comparison, seed)
    note = (
        f"The weights are simulated: the {member} member of a recording's infomax family (Doi et al. 2012)."
    )
    best = problem.recording_with(weights, note)
    same_noise = output_snr + 10 * np.log10(comparison.optimum.allocation.variance_used)
    set_attr(best, "truth", {"input_snr": input_snr, "output_snr": same_noise})
    return best


def random_member(comparison: Comparison, seed: int) -> Array:
    optimum, rng = comparison.optimum, stream(seed, "random member", 0)
    return optimum.member(random_rotation(len(comparison.cells.weights), optimum, rng))


def random_member_errors(comparison: Comparison, seed: int) -> Array:
    """The Procrustes error of members that were not fitted to the data."""
    weights, fitted, optimum = comparison.cells.weights, comparison.cells.fitted, comparison.optimum
    target, errors = comparison.along(optimum.directions)[fitted], []
    for index in range(affordable(RANDOM_MEMBERS, 100.0 * len(weights) * target.shape[1] ** 2, least=10)):
        rotation = random_rotation(len(weights), optimum, stream(seed, "random member", index))
        member = rotation[fitted] * optimum.gains
        errors.append(np.vdot(member, member - 2 * target))
    return 1 + np.array(errors) / np.sum(weights[fitted] ** 2)
