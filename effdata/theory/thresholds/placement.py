"""The thresholds whose linear readout has least error (Gjorgjieva et al. 2019, eq. 90, 105, 106).

The paper alternates between weights and thresholds, which needs of the order of N² rounds. A damped Newton
step on both at once is still one tridiagonal solve, and needs tens.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from effdata.core.types import Array
from effdata.theory.thresholds.densities import noiseless_cumulative, stimulus_grid
from effdata.theory.thresholds.infomax import infomax_quantiles
from effdata.theory.thresholds.readout import (
    EDGE,
    Distribution,
    Staircase,
    best_staircase,
    partial_moments,
    solve_chain,
)

MAX_STEPS = 500
TOLERANCE = 1e-11  # relative fall in error at which the descent stops
ROUGH_TOLERANCE = 1e-5
SMALL_POPULATION = 24  # larger ones start from the solution for half as many cells


class Placement(NamedTuple):
    """Cells in ascending order of threshold, and their readout."""

    thresholds: Array
    on: Array
    counts: Array
    readout: Staircase

    @property
    def error(self) -> float:
        return float(self.readout.error)


def best_placement(prior: Distribution, counts: Array, n_off: int, rough: bool = False) -> Placement:
    """The best thresholds found for cells with these counts, of which the first `n_off` are OFF.

    A `rough` search, which is enough for a figure or a test, stops sooner and tries fewer starts.
    """
    on, small = np.arange(counts.size) >= n_off, counts.size <= SMALL_POPULATION
    starts = [
        prior.ppf(infomax_quantiles(counts, n_off))
        if small
        else _start_from_half(prior, counts, n_off, rough)
    ]
    if small or not rough:
        starts.append(_noiseless_start(prior, counts.size))
    tolerance = ROUGH_TOLERANCE if rough else TOLERANCE
    return least_error(descend(prior, start, on, counts, tolerance) for start in starts)


def least_error(placements: Iterable[Placement]) -> Placement:
    """The placement that reads out best."""
    return min(placements, key=lambda placement: placement.error)


def descend(
    prior: Distribution, thresholds: Array, on: Array, counts: Array, tolerance: float = TOLERANCE
) -> Placement:
    """The local minimum of the error that is reached from these thresholds."""
    thresholds = np.clip(thresholds, *prior.ppf(np.array([EDGE, 1 - EDGE])))
    current, damping = _place(prior, thresholds, on, counts), 1e-3
    for _ in range(MAX_STEPS):
        try:
            trial = _place(prior, _newton_step(prior, current, damping), current.on, current.counts)
        except np.linalg.LinAlgError:  # not convex here: shorten the step
            damping *= 4
            continue
        fall = current.error - trial.error
        if abs(fall) <= tolerance * current.error + 1e-15:
            break
        if fall > 0:
            current, damping = trial, damping / 5
        else:
            damping *= 4
    return current


def _place(prior: Distribution, thresholds: Array, on: Array, counts: Array) -> Placement:
    order = np.argsort(thresholds, kind="stable")
    thresholds, on, counts = thresholds[order], on[order], counts[order]
    return Placement(thresholds, on, counts, best_staircase(*partial_moments(prior, thresholds), on, counts))


def _newton_step(prior: Distribution, current: Placement, damping: float) -> Array:
    """Thresholds after one step. At the optimum each is the midpoint of its two levels, ± w / 2R."""
    deviation = np.sqrt(prior.variance)
    levels, _, diagonal, noise = current.readout
    step = np.diff(levels)
    lean = np.where(current.on, 0.5, -0.5) / current.counts
    lower, upper = 0.5 - lean, 0.5 + lean
    offset = (current.thresholds - prior.mean) / deviation - (lower * levels[:-1] + upper * levels[1:])
    density = np.nan_to_num(prior.pdf(current.thresholds), posinf=0.0) * deviation
    stiffness = density * np.maximum(step, 0.0) / (1 + damping)

    diagonal = diagonal - np.append(stiffness * lower**2, 0.0) - np.append(0.0, stiffness * upper**2)
    pull = np.append(stiffness * offset * lower, 0.0) + np.append(0.0, stiffness * offset * upper)
    change = solve_chain(diagonal, -noise - stiffness * lower * upper, -pull)
    return current.thresholds + deviation * (lower * change[:-1] + upper * change[1:] - offset) / (
        1 + damping
    )


def _noiseless_start(prior: Distribution, n_cells: int) -> Array:
    grid = stimulus_grid(prior, 201)
    return np.interp((np.arange(n_cells) + 1) / (n_cells + 1), noiseless_cumulative(prior, grid), grid)


def _start_from_half(prior: Distribution, counts: Array, n_off: int, rough: bool) -> Array:
    """Thresholds interpolated from the optimum for half as many cells with the same total count."""
    sides = [side for side in (counts[:n_off], counts[n_off:]) if side.size]
    merged = [np.add.reduceat(side, np.arange(0, side.size, 2)) for side in sides]
    half = best_placement(prior, np.concatenate(merged), (n_off + 1) // 2, rough)
    coarse = [half.thresholds[half.on == on] for on in (False, True) if (half.on == on).any()]
    return np.concatenate(
        [
            np.interp(np.linspace(0, 1, side.size), np.linspace(0, 1, few.size), few)
            for side, few in zip(sides, coarse, strict=True)
        ]
    )
