"""Tuning curves of a whole population: from a table, from measurements, or as the theory builds them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import tiling, widths


@dataclass(frozen=True)
class Population:
    """`rates(stimuli)` is (stimulus, cell). `preferred` and `width` say where a grid must be fine."""

    rates: Callable[[Array], Array]
    preferred: Array
    width: Array


def curve_shape(axis: Mesh) -> str:
    """The name of the shape that `table_population` gives its curves."""
    if axis.circular:
        return "circular Gaussian"
    return "log-Gaussian" if axis.log_axis else "Gaussian"


def table_population(
    axis: Mesh, preferred: Array, width: Array, gain: Array | float = 1.0, baseline: Array | float = 0.0
) -> Population:
    """Bells with the given peaks and full widths at half maximum, symmetric on the variable's own axis."""
    if axis.log_axis:
        centre, extent = _log(preferred), _log_width(preferred, width)
    else:
        centre, extent = preferred, width

    def rates(stimuli: Array) -> Array:
        position = _log(stimuli) if axis.log_axis else stimuli
        return _bells(position, centre, extent, axis.span if axis.circular else None) * gain + baseline

    return Population(rates, preferred, width)


def warped_population(cell_density: Mesh, n_cells: int, coverage: float, gain: ArrayLike = 1.0) -> Population:
    """Gaussians that tile the cumulative cell density (Ganguli and Simoncelli 2016, Fig. 1).

    `coverage` is their full width at half maximum in quantiles. A flat density gives the homogeneous population.
    """
    centre = tiling(n_cells)
    preferred = cell_density.ppf(centre)

    def rates(stimuli: Array) -> Array:
        return (
            _bells(cell_density.cdf(stimuli), centre, coverage, 1 if cell_density.circular else None) * gain
        )

    return Population(rates, preferred, widths(cell_density, preferred, coverage))


def matched_coverage(prior: Mesh, scale: float) -> float:
    """The coverage at which the warped population is as wide as table curves of width `scale / p`.

    The two then stand above half maximum over the same share of the prior, on average over cells. For narrow
    curves this is `scale` itself; broad ones are skewed by the warp and cut off by the ends of the range.
    """
    preferred = prior.ppf(tiling(512))
    width = widths(prior, preferred, scale)
    lower = preferred * np.exp(-_log_width(preferred, width) / 2) if prior.log_axis else preferred - width / 2
    share = float(np.mean(prior.cdf(lower + width) - prior.cdf(lower)))
    if prior.circular:
        return share
    return 2 * share / (1 + max(1 - share, 0) ** 0.5)  # solves share = coverage − coverage² / 4


def sampled_population(
    axis: Mesh, stimulus: Array, response: Array, preferred: Array, width: Array
) -> Population:
    """Curves (cell, stimulus) known at increasing stimuli, joined smoothly and without overshoot."""
    from scipy.interpolate import PchipInterpolator

    if axis.circular:
        stimulus, first = np.unique(axis.turns(stimulus)[1], return_index=True)
        around = np.arange(-2, len(stimulus) + 2)
        response = response[:, first[around % len(first)]]
        stimulus = stimulus[around % len(first)] + axis.span * (around // len(first))
    with np.errstate(over="ignore"):  # the reciprocal of a slope that is all but 0
        curves = PchipInterpolator(stimulus, np.maximum(response, 0).T)
    return Population(lambda stimuli: curves(np.clip(stimuli, stimulus[0], stimulus[-1])), preferred, width)


def _log(stimuli: Array) -> Array:
    return np.log(np.maximum(stimuli, 1e-100))


def _log_width(preferred: Array, width: Array) -> Array:
    return 2 * np.arcsinh(width / (2 * np.maximum(preferred, 1e-100)))


def _bells(position: Array, centre: Array, width: Array | float, period: float | None) -> Array:
    distance = np.subtract.outer(position, centre)
    if period is not None:
        distance -= period * np.rint(distance / period)
    distance *= 2 / width
    halvings = np.minimum(np.square(distance, out=distance), 100, out=distance)
    return np.exp2(np.negative(halvings, out=halvings), out=halvings)
