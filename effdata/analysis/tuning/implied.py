"""The prior that each kind of measurement implies under infomax, with bootstrap replicates."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.grid import bin_of, grid_edges
from effdata.analysis.tuning.regression import Relation
from effdata.analysis.tuning.replicates import ratio
from effdata.core.thinning import spread_over
from effdata.core.types import Array
from effdata.stats.density import Density, Domain, estimate_density

_BANDWIDTHS = np.geomspace(0.025, 0.4, 9)  # shares of the axis
_MOST_HELD_OUT = 500


@dataclass(frozen=True)
class Implied:
    """A prior, and its distribution function at the grid points: first as measured, then in each replicate.

    The distribution function is NaN where the measurements say nothing.
    """

    density: Density
    cumulative: Array


def from_preferred(cells: Cells, axis: Domain, counts: Array) -> Implied:
    """The density of preferred values. Its distribution function is the cells' own, free of smoothing."""
    samples = (np.repeat(np.arange(len(cells)), row) for row in counts)
    density = estimate_density(cells.preferred, axis, samples, cells.units.count)
    weights = np.vstack([np.ones(len(cells)), counts])
    if cells.grid is None:
        slot, known = np.searchsorted(axis.grid, cells.preferred), np.ones(len(axis.grid), bool)
    else:  # known only at the edges between tested values
        edges = grid_edges(cells.grid, cells.axis)
        upper = cells.axis.turns(edges[1:])[1]
        at_edge = np.rint(axis.position(upper) * (len(axis.grid) - 1)).astype(int)
        slot = at_edge[bin_of(cells.preferred, edges, cells.axis)]
        known = np.isin(np.arange(len(axis.grid)), at_edge)
        known[0] |= not cells.axis.circular
    slot = np.clip(slot, 0 if cells.grid is not None else 1, len(axis.grid) - 1)
    cumulative = np.cumsum([np.bincount(slot, row, len(axis.grid)) for row in weights], axis=1)
    return Implied(density, np.where(known, ratio(cumulative, cumulative[:, -1:]), np.nan))


def from_reciprocals(relation: Relation, axis: Domain, counts: Array, n_units: int) -> Implied:
    """The density ∝ 1/value, by a local linear fit of the log value; NaN beyond the stimuli measured."""
    position, logs = axis.position(relation.stimulus), np.log(relation.values)
    grid, circular = np.linspace(0, 1, len(axis.grid)), axis.scale == "circular"
    line = _LocalLine(position, logs, circular)
    bandwidth = line.best_bandwidth()
    fits = line.smooth(np.vstack([np.ones(len(logs)), counts]), grid, bandwidth)
    spanned = circular | ((grid >= position.min() - grid[1]) & (grid <= position.max() + grid[1]))
    heights = np.where(spanned, np.exp(np.clip(logs.mean() - fits, -300, 300)), np.nan)
    cumulative = np.full_like(heights, np.nan)
    cumulative[:, spanned] = cumulative_trapezoid((heights * axis.stretch)[:, spanned], dx=grid[1], initial=0)
    total = cumulative[:, spanned][:, -1:]
    heights = ratio(heights, total)
    return Implied(Density(axis, heights[0], heights[1:], bandwidth, n_units), ratio(cumulative, total))


class _LocalLine:
    """Local linear regression with a Gaussian kernel, for many weightings of the same points at once."""

    def __init__(self, x: Array, y: Array, circular: bool) -> None:
        self.x, self.y, self.circular = x, y, circular

    def smooth(self, weights: Array, at: Array, bandwidth: float) -> Array:
        kernel, offset = self._kernel(at, bandwidth)
        return self._fit(weights, kernel, offset, bandwidth)

    def best_bandwidth(self) -> float:
        """The least leave-one-out error, judged at up to `_MOST_HELD_OUT` of the points."""
        held = spread_over(len(self.x), _MOST_HELD_OUT)
        gap = np.median(np.diff(np.unique(self.x)))

        def error(bandwidth: float) -> float:
            kernel, offset = self._kernel(self.x[held], bandwidth)
            kernel[held, np.arange(len(held))] = 0
            return float(
                np.mean((self._fit(np.ones((1, len(self.x))), kernel, offset, bandwidth) - self.y[held]) ** 2)
            )

        return min(np.maximum(_BANDWIDTHS, gap / 2), key=error)

    def _kernel(self, at: Array, bandwidth: float) -> tuple[Array, Array]:
        offset = np.subtract.outer(self.x, at)
        if self.circular:
            offset -= np.rint(offset)
        return np.exp(-0.5 * np.minimum((offset / bandwidth) ** 2, 25)), offset

    def _fit(self, weights: Array, kernel: Array, offset: Array, bandwidth: float) -> Array:
        """The small ridge keeps the slope finite where one point has all the weight."""
        total = weights @ kernel
        x, y, xx, xy = (
            ratio(weights @ (kernel * term), total)
            for term in (offset, self.y[:, None], offset**2, offset * self.y[:, None])
        )
        return y - x * (xy - x * y) / (xx - x**2 + (0.02 * bandwidth) ** 2)
