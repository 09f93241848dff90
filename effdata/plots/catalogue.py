"""Every figure that effdata draws, in the order of a report."""

import importlib

import xarray as xr

from effdata.plots.figure import FigureSpec

# REGISTER
FIGURES: list[FigureSpec] = []
for _name in "scores connectivity robust tuning thresholds inference environment curves statistics".split():
    try:
        FIGURES += importlib.import_module(f"effdata.plots.{_name}").FIGURES
    except ImportError:
        pass
# END


def figures_for(result: xr.Dataset) -> list[FigureSpec]:
    """The figures that `result` has the variables for."""
    return [spec for spec in FIGURES if spec.applies(result)]
