"""Simulated threshold populations with known truth."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from effdata.core.checks import check_number, check_positive
from effdata.core.public import public
from effdata.environment import scalar_prior
from effdata.simulate.population import check_population, normal_scores, stamped
from effdata.theory.thresholds.infomax import infomax_quantiles

POOR_SHIFT, POOR_SPREAD = 1.5, 0.3  # mean and deviation of the poorest thresholds' normal scores


@public
def threshold_population(
    *,
    n_cells: int = 60,
    quality: float = 1.0,
    prior: Any = "laplace:loc=0,scale=1",
    range: tuple[float, float] | None = None,
    off_share: float = 0.5,
    count: float | None = None,
    groups: int = 0,
    sampled: bool = True,
    seed: int = 0,
) -> xr.Dataset:
    """Simulated ON and OFF cells from a population built to carry most information about `prior`.

    At `quality` 1 the cells are a random sample of a large optimal population, so thresholds follow the prior.
    As `quality` falls to 0, they crowd into the prior's upper tail.

    Parameters
    ----------
    off_share : float
        The share of cells, from the lowest threshold up, that are OFF.
    count : float
        If given, it is recorded as each cell's measured spike count.
    sampled : bool
        False gives the exact optimum for `n_cells` cells, whose efficiency is 1, in place of a sample.

    Returns
    -------
    xarray.Dataset
        A simulated recording. Its attributes `prior` and `truth` say how it was made.

    Examples
    --------
    >>> effdata.simulate.threshold_population(n_cells=30, groups=5)["threshold"].shape
    (30,)
    """
    check_population(n_cells, quality, groups, seed)
    check_number("off_share", off_share, 0, 1)
    counts = np.full(n_cells, 1.0 if count is None else check_positive("count", count))
    environment = scalar_prior(prior, range=range)
    if sampled:
        scores = normal_scores(n_cells, groups, np.random.default_rng(seed))
        on = ndtr(scores) >= off_share
    else:
        n_off = round(off_share * n_cells)
        scores, on = ndtri(infomax_quantiles(counts, n_off)), np.arange(n_cells) >= n_off
    shift, spread = (1 - quality) * POOR_SHIFT, quality + (1 - quality) * POOR_SPREAD

    recording = xr.Dataset(
        {
            "threshold": ("cell", environment.ppf(ndtr(shift + spread * scores))),
            "polarity": ("cell", np.where(on, "ON", "OFF")),
        },
        attrs={"kind": "thresholds", "units": environment.unit},
    )
    if count is not None:
        recording["max_count"] = "cell", counts
    truth = {"normal_score_mean": shift, "normal_score_deviation": spread}
    return stamped(recording, groups, prior, range, truth)
