"""How many cells it takes to tell infomax from its rivals by their preferred values."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.verdict import ALPHA
from effdata.core.checks import check_number
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.environment import scalar_prior
from effdata.stats.power import smallest_sufficient, sum_test_power
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import exponents

MOST_CELLS = 10**9


@public
def power(
    prior: Any, *, range: tuple[float, float] | None = None, period: float | None = None, power: float = 0.8
) -> xr.Dataset:
    """The cells needed to tell infomax from discrimax, and from uniform preferred values, under `prior`.

    With that many, a two-sided 5% test of the density exponent rejects the wrong theory with probability
    `power`, whichever of the two is true. The calculation involves no random numbers.

    Parameters
    ----------
    power : float
        The wanted chance of rejecting the wrong theory.

    Returns
    -------
    xarray.Dataset
        A result with the numbers of cells, and the power at other numbers.

    Examples
    --------
    >>> result = effdata.power("speed", range=(0.5, 32))
    >>> bool((result["value"] > 0).all())
    True
    """
    power = check_number("--power", power, 0.1, 0.9999)
    prior = scalar_prior(prior, range=range, period=period)
    mesh = Mesh.of(prior)
    if mesh.is_flat:
        raise InputError(
            "Under a flat prior every theory predicts the same cells: no number tells them apart."
        )
    rivals = {"discrimax": exponents("discrimax").density, "uniform": 0.0}
    curves = {rival: _power_curve(mesh, exponent) for rival, exponent in rivals.items()}
    needed = {rival: smallest_sufficient(curve, power, MOST_CELLS) for rival, curve in curves.items()}
    counts = np.unique(np.geomspace(1, 4 * max(n or MOST_CELLS for n in needed.values()), 40).astype(int))
    answers = [f"{f'{n:,}' if n else 'over a billion'} cells to tell it from {r}" for r, n in needed.items()]
    return build_result(
        "power",
        "tuning",
        n_cells=0,
        metrics={
            f"cells_against_{rival}": Metric(
                n or np.nan, f"cells to tell infomax from {rival}", why_undefined="it takes over a billion"
            )
            for rival, n in needed.items()
        },
        headline=[f"cells_against_{rival}" for rival in rivals],
        verdict=f"To test infomax with {power * 100:g}% power, it takes {' and '.join(answers)}.",
        settings={"prior": prior.label, "range": [mesh.low, mesh.high], "power": power, "alpha": ALPHA},
        record=_record(prior, mesh),
        arrays=xr.Dataset(
            {f"power_against_{r}": ("cell_count", [curve(n) for n in counts]) for r, curve in curves.items()},
            {"cell_count": counts},
        ),
    )


def _power_curve(mesh: Mesh, rival_exponent: float) -> Callable[[int], float]:
    """Summed log prior density is the sufficient statistic for the exponent of density ∝ p^a."""
    possible = mesh.density > 0
    logs, infomax = np.log(mesh.density[possible]), mesh.mass[possible]
    rival = mesh.power(rival_exponent).mass[possible]

    @functools.cache
    def power_at(n: int) -> float:
        return min(sum_test_power(logs, a, b, int(n), ALPHA) for a, b in ((rival, infomax), (infomax, rival)))

    return power_at


def _record(prior: Any, mesh: Mesh) -> Record:
    record = Record().extend(prior.record)
    record.notes.append(
        "These are counts of independent, tuned cells with exactly known preferred values. Cells that are alike "
        "within an animal, a coarse stimulus grid and an uncertain prior all call for more."
    )
    if not np.isfinite([prior.low, prior.high]).all():
        record.notes.append(
            f"The prior is unbounded and was cut to {mesh.low:.4g} to {mesh.high:.4g}, on which the answer "
            "depends. Set the range that you will test with --range."
        )
    record.methods.append(
        "Cell density was modelled as the prior to the power 1 (infomax), 1/2 (discrimax) or 0 (uniform), after "
        "Ganguli and Simoncelli 2016. Power is that of an equal-tailed 5% test on the summed log prior density "
        "of the preferred values, whose distribution was found by convolution."
    )
    return record
