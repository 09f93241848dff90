"""Simulated threshold populations with known truth."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from effdata.core.attrs import set_attr
from effdata.core.checks import check_integer, check_number, check_positive
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.record import Record
from effdata.environment import scalar_prior
from effdata.theory.thresholds.infomax import infomax_quantiles

POOR_SHIFT, POOR_SPREAD = 1.5, 0.3  # mean and deviation of the poorest thresholds' normal scores
SHARED = 0.2  # the share of the normal scores' variance that the cells of a group have in common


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
    check_limit("cells", check_integer("n_cells", n_cells, least=1), "The simulated population")
    check_number("quality", quality, 0, 1)
    check_number("off_share", off_share, 0, 1)
    check_number("groups", check_integer("groups", groups), 0, n_cells)
    counts = np.full(n_cells, 1.0 if count is None else check_positive("count", count))
    environment = scalar_prior(prior, range=range)
    rng = np.random.default_rng(check_integer("seed", seed))
    group = np.arange(n_cells) % max(groups, 1)

    if sampled:
        scores = rng.standard_normal(n_cells)
        if groups:
            scores = np.sqrt(1 - SHARED) * scores + np.sqrt(SHARED) * rng.standard_normal(groups)[group]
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
        coords={"cell": np.arange(n_cells)},
        attrs={"kind": "thresholds", "units": environment.unit or "", "simulated": 1},
    )
    if count is not None:
        recording["max_count"] = "cell", counts
    if groups:
        recording["group"] = "cell", group
    if isinstance(prior, str):
        recording.attrs["prior"] = prior
    if range is not None:
        set_attr(recording, "range", [float(end) for end in range])
    set_attr(recording, "truth", {"normal_score_mean": shift, "normal_score_deviation": spread})
    return Record().stamp(recording)
