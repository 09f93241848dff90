"""Simulated tuning populations with known truth."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from effdata.core.checks import check_integer
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.types import Array
from effdata.environment import scalar_prior
from effdata.simulate.population import check_population, normal_scores, stamped
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import exponents, widths
from effdata.theory.tuning.populations import table_population

_SPEED_RANGE = (0.5, 32.0)
_COVERAGE = 0.2  # the share of the population that one curve spans at half maximum
_SCATTER = 0.25  # standard deviation of log width and log gain about their predictions
_GAIN, _BASELINE = 30.0, 1.0  # spikes per trial
_TESTED = 24


@public
def tuning_population(
    *,
    n_cells: int = 120,
    quality: float = 1.0,
    objective: str | float = "infomax",
    prior: Any = "speed",
    range: tuple[float, float] | None = None,
    period: float | None = None,
    groups: int = 0,
    trials: int = 0,
    seed: int = 0,
) -> xr.Dataset:
    """A random sample of simulated cells from a population built for `prior` (by default speed, 0.5 to 32 deg/s).

    At `quality` 1, density, width and gain follow `objective`. At 0 they ignore the prior. Widths and gains
    scatter by 25% about the prediction.

    Parameters
    ----------
    trials : int
        If above 0, the recording holds this many Poisson responses to each of 24 stimuli, still to be fitted,
        in place of the table.

    Returns
    -------
    xarray.Dataset
        A simulated recording. Its attributes `prior` and `truth` say how it was made.

    Examples
    --------
    >>> effdata.simulate.tuning_population(n_cells=40, objective="discrimax")["width"].shape
    (40,)
    """
    check_population(n_cells, quality, groups, seed)
    check_limit("values", n_cells * _TESTED * check_integer("trials", trials), "The simulated trials")
    if range is None and isinstance(prior, str) and prior == "speed":
        range = _SPEED_RANGE
    environment = scalar_prior(prior, range=range, period=period)
    mesh, optimum = Mesh.of(environment), exponents(objective)
    density_exponent, gain_exponent = quality * optimum.density, quality * optimum.gain
    rng = np.random.default_rng(seed)
    cell_density = mesh.power(density_exponent)
    preferred = cell_density.ppf(ndtr(normal_scores(n_cells, groups, rng)))
    width = widths(cell_density, preferred, _COVERAGE) * np.exp(
        _SCATTER * normal_scores(n_cells, groups, rng)
    )
    gain = _GAIN * (mesh.pdf(preferred) / mesh.pdf(mesh.ppf(0.5))) ** gain_exponent
    gain *= np.exp(_SCATTER * normal_scores(n_cells, groups, rng))
    table = {"preferred": preferred, "width": width, "gain": gain}
    truth: dict[str, Any] = {"density_exponent": density_exponent, "width_exponent": density_exponent}
    truth["gain_exponent"] = gain_exponent
    if trials:
        recording = _responses(mesh, table, trials, rng)
        truth |= {name: values.tolist() for name, values in table.items()}
    else:
        recording = xr.Dataset({name: ("cell", values) for name, values in table.items()})
    recording.attrs.update(kind="tuning", units=environment.unit)
    if environment.period is not None:
        recording.attrs["period"] = float(environment.period)
    return stamped(recording, groups, prior, range, truth)


def _responses(mesh: Mesh, table: dict[str, Array], trials: int, rng: np.random.Generator) -> xr.Dataset:
    """Stimuli are evenly spaced round a circle; on a line, at a spacing between the two objectives' widths."""
    spacing = mesh.power(0 if mesh.circular else 0.75)
    stimulus = spacing.ppf(np.linspace(0, 1, _TESTED, endpoint=not mesh.circular))
    rates = table_population(mesh, **table, baseline=_BASELINE).rates(stimulus).T
    response = rng.poisson(rates[..., None], (*rates.shape, trials)).astype(float)
    return xr.Dataset(
        {
            "response": (("cell", "stimulus", "trial"), response),
            "preferred": ("cell", stimulus[response.mean(axis=2).argmax(axis=1)]),
        },
        coords={"stimulus": stimulus},
        attrs={"unfitted": 1},
    )
