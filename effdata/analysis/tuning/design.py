"""The optimal population of tuning curves for a prior."""

from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.tuning.code import trials_for
from effdata.analysis.tuning.drawn import stimulus_axis
from effdata.analysis.tuning.efficiency import checked_count
from effdata.core.checks import check_integer, check_positive
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.core.wording import number
from effdata.environment import scalar_prior
from effdata.stats.resampling import Spread, stream, t_interval
from effdata.theory.tuning.information import Unresolvable, information
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import POWERS, Exponents, exponents
from effdata.theory.tuning.populations import Population, warped_population

_FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))
_MOST_CURVES = 60  # kept for the figure
_LABELS = {
    "information": "Information",
    "optimal_information": "Information of the infomax population",
    "homogeneous_information": "Information of the homogeneous population",
}


@public
def design_tuning(
    prior: Any,
    *,
    n_cells: int,
    objective: str | float = "infomax",
    overlap: float = 2.0,
    count: float | None = None,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    seed: int = 0,
) -> xr.Dataset:
    """Preferred values, widths and gains of the best `n_cells` cells (Ganguli and Simoncelli 2016).

    The theory leaves the common width free, and `overlap` sets it. Gains are peak spike counts.

    Parameters
    ----------
    count : float
        The mean spike count per cell under the prior, 1 by default.

    Returns
    -------
    xarray.Dataset
        A result with `designed_preferred`, `designed_width` and `designed_gain`.

    Examples
    --------
    >>> effdata.design_tuning("uniform", n_cells=4, range=(0, 8))["designed_preferred"].values.round(2)
    array([1., 3., 5., 7.])
    """
    check_limit("cells", check_integer("--cells", n_cells, least=1), "--cells")
    check_integer("--seed", seed)
    coverage, count = check_positive("--overlap", overlap) / n_cells, checked_count(count)
    optimum, environment = exponents(objective), scalar_prior(prior, range=range, period=period)
    mesh, record, unit = Mesh.of(environment), Record().extend(environment.record), environment.unit
    if not np.isfinite([environment.low, environment.high]).all():
        record.notes.append(
            f"The prior is unbounded, so it was cut to {mesh.low:.4g} to {mesh.high:.4g}; --range sets other ends."
        )
    cell_density = mesh.power(optimum.density)
    gain = _gains(mesh, cell_density, optimum, n_cells, coverage, count)
    designed = warped_population(cell_density, n_cells, coverage, gain)
    rivals = [warped_population(density, n_cells, coverage) for density in (mesh, mesh.uniform())]
    metrics = {
        name: _information(label, population, mesh, n_cells * count, seed)
        for (name, label), population in zip(_LABELS.items(), [designed, *rivals], strict=True)
    }
    name = str(objective).strip().lower()
    name = name if name in POWERS else f"power {float(objective):g}"
    record.methods.append(
        f"{n_cells:,} Gaussian tuning curves, {overlap:g} spacings wide at half maximum, were warped to the {name} "
        f"cell density and scaled to a mean of {count:g} spikes per cell (Ganguli and Simoncelli 2016)."
    )
    suffix = f" ({unit})" if unit else ""
    return build_result(
        "design",
        "tuning",
        n_cells=n_cells,
        metrics=metrics,
        headline=["information"],
        verdict=_verdict(name, optimum, metrics),
        settings={"prior": environment.label, "range": [mesh.low, mesh.high], "period": environment.period}
        | {"unit": unit, "objective": name, "overlap": overlap, "count": count, "seed": seed},
        record=record,
        arrays=_arrays(mesh, cell_density, designed, gain, coverage, unit),
        exports={
            "tuning.csv": {f"preferred{suffix}": "designed_preferred", f"width{suffix}": "designed_width"}
            | {"gain": "designed_gain"},
            "discrimination.csv": {f"stimulus{suffix}": "designed_preferred"}
            | {f"threshold{suffix}": "designed_discrimination"},
        },
    )


def _gains(
    prior: Mesh, cell_density: Mesh, optimum: Exponents, n_cells: int, coverage: float, count: float
) -> Array:
    """Peak counts ∝ p^gain whose mean response under the prior is `count` per cell."""
    unit_cells = warped_population(cell_density, n_cells, coverage)
    gain = prior.pdf(unit_cells.preferred) ** optimum.gain
    stimuli = prior.ppf((np.arange(4001) + 0.5) / 4001)
    total = sum(
        (unit_cells.rates(block) @ gain).sum() for block in np.array_split(stimuli, 1 + n_cells // 500)
    )
    if not total > 0:
        raise InputError("These curves are too narrow to respond to the prior's stimuli. Raise --overlap.")
    return gain * n_cells * count * len(stimuli) / total


def _information(label: str, population: Population, prior: Mesh, spikes: float, seed: int) -> Metric:
    trials = trials_for(len(population.preferred))
    try:
        estimate = information(population, prior, spikes, stream(seed, "information"), samples=trials)
    except Unresolvable as reason:
        return Metric.undefined(label, str(reason), "bits")
    low, high = t_interval(estimate.bits, Spread(estimate.error**2, np.inf), (0, np.inf))
    method = "Monte Carlo error" + (", extrapolated from fewer spikes" if estimate.extrapolated else "")
    return Metric(estimate.bits, label, "bits", low, high, method, "the exact information of this population")


def _arrays(
    prior: Mesh, cell_density: Mesh, cells: Population, gain: Array, coverage: float, unit: str
) -> xr.Dataset:
    """The table of cells, and the curves of up to `_MOST_CURVES` of them."""
    n_cells = len(gain)
    shown = spread_over(n_cells, _MOST_CURVES)
    around = (shown[:, None] + 0.5) / n_cells + coverage * np.linspace(-1.5, 1.5, 25)
    stimuli = np.unique(np.r_[prior.evenly(200), cell_density.ppf(np.clip(around, 0, 1).round(9)).ravel()])
    stimuli = stimuli[stimuli >= prior.evenly(2)[0]]
    curves = np.concatenate([cells.rates(block)[:, shown] for block in np.array_split(stimuli, 50)])
    summed = gain * coverage * n_cells * np.sqrt(2 * np.pi) / _FWHM_PER_SIGMA  # of tiling Gaussians
    return stimulus_axis(prior, unit, stimuli).assign(
        tuning_prior=("tuning_axis", prior.pdf(stimuli)),
        designed_curves=(("tuning_axis", "drawn_cell"), curves),
        designed_preferred=("cell", cells.preferred),
        designed_width=("cell", cells.width),
        designed_gain=("cell", gain),
        designed_discrimination=("cell", cells.width / _FWHM_PER_SIGMA / np.sqrt(summed)),
    )


def _verdict(name: str, optimum: Exponents, metrics: dict[str, Metric]) -> str:
    verdict = (
        f"In the {name} population, cell density and 1/width go as the prior to the power {optimum.density:.3g}, "
        f"gain as the power {optimum.gain + 0:.3g} and 1/discrimination threshold as the power {optimum.threshold:.3g}."
    )
    bits, homogeneous = metrics["information"].value, metrics["homogeneous_information"].value
    if not np.isfinite([bits, homogeneous]).all():
        return verdict
    return f"{verdict} It carries {number(bits, 3)} bits; evenly spaced cells carry {number(homogeneous, 3)}."
