"""Tuned cells as arrays on the axis of a prior."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from effdata.analysis.tuning.grid import bin_of, grid_edges
from effdata.core.types import Array
from effdata.stats.resampling import Units
from effdata.theory.tuning.mesh import Mesh


@dataclass(frozen=True)
class Cells:
    """One entry per cell. `width` and `gain` are NaN where unknown."""

    axis: Mesh
    labels: Array
    preferred: Array
    width: Array
    gain: Array
    baseline: Array
    censored: Array
    groups: Array | None
    grid: Array | None = None  # the only values that `preferred` could take
    stimulus: Array | None = None
    curves: Array | None = None  # (cell, stimulus), fitted or measured

    def __len__(self) -> int:
        return len(self.preferred)

    def take(self, index: Array) -> Cells:
        names = ("labels", "preferred", "width", "gain", "baseline", "censored", "groups", "curves")
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self, **{name: column[index] for name, column in columns.items() if column is not None}
        )

    @cached_property
    def units(self) -> Units:
        return Units.of(len(self), self.groups)

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The interval in which each true preferred value lies: a point unless gridded or censored."""
        low = high = self.preferred
        if self.grid is not None:
            edges = grid_edges(self.grid, self.axis)
            index = bin_of(self.preferred, edges, self.axis)
            low, high = edges[index], edges[index + 1]
        return np.where(self.censored < 0, self.axis.low, low), np.where(
            self.censored > 0, self.axis.high, high
        )

    @cached_property
    def bins(self) -> Array | None:
        """Edges of the finest bins into which every cell can be put; None if all values are exact."""
        if self.grid is None and not self.censored.any():
            return None
        edges = self.axis.edges if self.grid is None else grid_edges(self.grid, self.axis)
        if not self.censored.any():
            return edges
        low, high = self.bounds
        first = high[self.censored < 0].max(initial=self.axis.low)
        last = low[self.censored > 0].min(initial=self.axis.high)
        known = np.r_[first, edges, last]
        return np.unique(np.r_[self.axis.low, known[(known >= first) & (known <= last)], self.axis.high])

    def bin_in(self, edges: Array) -> Array:
        """The bin of each cell, among `bins` or coarser ones."""
        low, high = self.bounds
        return bin_of((low + high) / 2, edges, self.axis)
