"""Every figure that effdata draws, in the order of a report."""

import xarray as xr

from effdata.plots import (
    connectivity,
    curves,
    environment,
    inference,
    raw,
    robust,
    scores,
    statistics,
    thresholds,
    tuning,
)
from effdata.plots.figure import FigureSpec

_MODULES = (scores, connectivity, robust, tuning, thresholds, inference, environment, raw, curves, statistics)
FIGURES: dict[str, FigureSpec] = {spec.name: spec for module in _MODULES for spec in module.FIGURES}


def figures_for(result: xr.Dataset) -> list[FigureSpec]:
    """The figures that `result` has the variables for."""
    return [spec for spec in FIGURES.values() if spec.applies(result)]
