"""Preferred values that are known only to the nearest tested or rounded value."""

import numpy as np

from effdata.analysis.trials import halfway
from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh

_MOST_STEPS = 1000
_MOST_CELLS = 0.9  # a few cells may have been tested at values of their own
_SLACK = 0.02  # of a step, for a range that was typed to a few digits


def find_grid(preferred: Array, axis: Mesh, tested: Array | None = None) -> Array | None:
    """The values that `preferred` could have taken, or None if it could have taken any.

    A regular grid is filled in, since a value that no cell prefers is evidence too.
    """
    seen, repeats = np.unique(preferred, return_counts=True)
    if len(seen) < 2:
        return None
    if tested is not None:
        tested = np.unique(axis.turns(tested)[1])
        if np.isin(preferred, tested).mean() >= _MOST_CELLS:
            return tested[(tested >= axis.low) & (tested <= axis.high)]
    mostly_ties = len(seen) <= len(preferred) / 2
    if not mostly_ties and (len(seen) == len(preferred) or len(seen) < 4):
        return None
    lattices = [grid for grid in (_linear_lattice(seen, axis), _log_lattice(seen, axis)) if grid is not None]
    if lattices:
        grid = max(lattices, key=lambda grid: _occupied(seen, grid))
        # 1, 2, 5, 10, each seen many times, are tested values and not a thin sample of the whole numbers.
        if axis.circular or _occupied(seen, grid) >= 0.75 or np.mean(repeats == 1) >= 1 / 3:
            return grid
    return seen if mostly_ties else None


def whole_steps(
    preferred: Array, censored: Array, tested: Array | None, low: float, high: float
) -> tuple[float, float] | None:
    """The part of a range that is made of whole steps of the cells' grid; all of it if they have none.

    A grid value stands for all the stimuli nearest to it, so its cells cannot be shared between the two sides of
    an end of the range. The first and last values also stand for all beyond them, which a range holds only if it
    reaches past them. None if fewer than two whole steps are left.
    """
    known = preferred if tested is None else np.r_[preferred, tested]
    if np.ptp(known) == 0:
        return low, high
    line = Mesh.flat(known.min(), known.max())
    grid = find_grid(preferred[censored == 0], line, tested)
    if grid is None:
        return low, high
    edges = grid_edges(grid, line)
    middles, slack = edges[1:-1], _SLACK * np.diff(grid)
    start, end = low, high
    if low >= line.low and (low != 0 or line.low < 0 or (censored < 0).any()):
        start = max(low, middles[middles >= low - slack].min(initial=np.inf))
    if high <= line.high:
        end = min(high, middles[middles <= high + slack].max(initial=-np.inf))
    return (float(start), float(end)) if np.sum((grid >= start) & (grid <= end)) >= 2 else None


def grid_edges(grid: Array, axis: Mesh) -> Array:
    """Edges of the stimuli nearest to each grid value, on the axis along which the grid is more even."""
    if axis.circular:
        ring = np.r_[grid[-1] - axis.span, grid, grid[0] + axis.span]
        return (ring[:-1] + ring[1:]) / 2
    return np.r_[axis.low, halfway(grid), axis.high]


def bin_of(values: Array, edges: Array, axis: Mesh) -> Array:
    """The index of the bin that holds each value."""
    if axis.circular:
        values = (values - edges[0]) % axis.span + edges[0]
    return np.searchsorted(edges[1:-1], values, side="right")


def _occupied(seen: Array, grid: Array) -> float:
    """The share of the grid, between the extremes seen, that some cell prefers."""
    first, last = (np.abs(grid - end).argmin() for end in (seen[0], seen[-1]))
    return len(seen) / max(last - first + 1, 1)


def _step(values: Array) -> float | None:
    """The spacing of which all gaps are whole multiples, allowing for rounding in the file."""
    gaps = np.diff(values)
    if np.ptp(values) > _MOST_STEPS * gaps.min():
        return None
    multiples = np.rint(gaps / gaps.min())
    step = gaps.sum() / multiples.sum()
    return float(step) if np.abs(gaps / step - multiples).max() < 0.03 else None


def _linear_lattice(seen: Array, axis: Mesh) -> Array | None:
    step = _step(np.r_[seen, seen[0] + axis.span] if axis.circular else seen)
    if step is None or axis.span > 10 * _MOST_STEPS * step:
        return None
    if axis.circular:
        return np.sort(axis.turns(seen[0] + step * np.arange(round(axis.span / step)))[1])
    first, last = np.ceil((axis.low - seen[0]) / step - 0.03), np.floor((axis.high - seen[0]) / step + 0.03)
    return seen[0] + step * np.arange(first, last + 1)


def _log_lattice(seen: Array, axis: Mesh) -> Array | None:
    positive = seen[seen > 0]
    if axis.circular or seen[0] < 0 or len(positive) < 3 or (step := _step(np.log(positive))) is None:
        return None
    count = round(np.log(positive[-1] / positive[0]) / step) + 1
    return np.r_[seen[seen == 0], np.geomspace(positive[0], positive[-1], count)]
