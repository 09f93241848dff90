"""What the first report of a process pays for only once, done ahead while an analysis runs."""

import xarray as xr

from effdata.plots.figure import FigureSpec
from effdata.plots.style import axes
from effdata.reports.images import drawn
from effdata.reports.page import TEMPLATES


def rehearse(vector: str) -> None:
    """Draw an empty figure in memory, and load the rest of what a report needs."""
    blank = xr.Dataset(attrs={"simulated": 1})
    drawn(FigureSpec(lambda _, ax: axes(ax), "", "", ()), blank, vector)
    TEMPLATES.get_template("report.html")
    xr.backends.list_engines()
