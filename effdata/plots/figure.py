"""How a report knows which figures a result has, and how to lay each out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from effdata.plots.style import figure_size


@dataclass(frozen=True)
class FigureSpec:
    """One figure of a report.

    `effdata.plot` offers `draw` under its own name, after checking that the result has what it `needs`.
    """

    draw: Callable[..., Any]  # draw(result, ax=one axes, or a flat list if the grid has several)
    title: str
    caption: str  # what the reader sees and how to read it; also the image's alternative text
    needs: tuple[str, ...]  # variables of the result
    grid: tuple[int, int] | Callable[[xr.Dataset], tuple[int, int]] = (1, 1)  # rows, columns
    size: tuple[float, float] | Callable[[xr.Dataset], tuple[float, float]] | None = None  # inches
    assumption: bool = False  # shows how much an assumption matters, rather than data beside theory
    part_of: str = ""  # another figure; a page that has that one does not show this again
    when: Callable[[xr.Dataset], bool] | None = None  # a further condition for a report to draw it

    @property
    def name(self) -> str:
        """The name of the plot function, and of the files it is saved to."""
        return self.draw.__name__

    def applies(self, result: xr.Dataset) -> bool:
        """Whether `result` has what this figure needs."""
        return all(name in result.variables for name in self.needs) and (not self.when or self.when(result))

    def render(self, result: xr.Dataset) -> Figure:
        """Draw on a figure of its own, which pyplot knows nothing of."""
        rows, columns = self.grid(result) if callable(self.grid) else self.grid
        size = self.size(result) if callable(self.size) else self.size
        figure = Figure(figsize=size or figure_size(rows, columns), layout="constrained")
        grid = list(figure.subplots(rows, columns, squeeze=False).ravel())
        self.draw(result, ax=grid[0] if len(grid) == 1 else grid)
        return figure
