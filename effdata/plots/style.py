"""One look for every figure, applied to its own axes so that global matplotlib settings stay as they are."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from effdata.core.errors import InputError

# seaborn's "colorblind" palette, written out because importing seaborn takes longer than drawing a figure
PALETTE = [
    "#0173b2",
    "#de8f05",
    "#029e73",
    "#d55e00",
    "#cc78bc",
    "#ca9161",
    "#fbafe4",
    "#949494",
    "#ece133",
    "#56b4e9",
]
DATA = PALETTE[0]  # blue: what was measured
OPTIMUM = PALETTE[3]  # vermilion: the most informative code
CHANCE = "#777777"
RIVAL = PALETTE[2]  # green: the other objective (discrimax, linear readout, least error)
OTHERS = [PALETTE[4], PALETTE[1], PALETTE[9], PALETTE[5]]  # cell types and further curves
PANEL_INCHES = (4.6, 3.4)


def panels(ax: Any, count: int, columns: int | None = None) -> list[Axes]:
    """`count` styled axes: those given, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        columns = columns or count
        rows = -(-count // columns)
        figure = pyplot.figure(figsize=figure_size(rows, columns), layout="constrained")
        ax = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(given) < count:
        raise InputError(f"This figure has {count} panels: pass ax= a sequence of {count} axes.")
    for one in given[:count]:
        one.spines[["top", "right"]].set_visible(False)
        for axis in (one.xaxis, one.yaxis):
            if isinstance(locator := axis.get_major_locator(), MaxNLocator):
                locator.set_params(nbins=5)
    return given[:count]


def axes(ax: Axes | None) -> Axes:
    """One styled axes: the one given, or that of a new pyplot figure."""
    return panels(ax, 1)[0]


def figure_size(rows: int, columns: int) -> tuple[float, float]:
    """Inches for a grid of panels; panels shrink when there are more than two to a row."""
    scale = 1.0 if columns <= 2 else 0.8
    return PANEL_INCHES[0] * columns * scale, PANEL_INCHES[1] * rows * max(scale, 0.9)


def log_scale(ax: Axes, which: str) -> None:
    """Make "x", "y" or "xy" logarithmic, with plain numbers, and labels also over less than a decade."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = getattr(ax, f"{name}axis")
        axis.set(major_locator=_FewTicks(), minor_locator=NullLocator(), major_formatter=_plain_number)


class _FewTicks(LogLocator):
    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted((vmin, vmax))
        decades = np.arange(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
        if high < 5 * low:
            ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
        elif high < 100 * low:
            ticks = np.outer(10.0**decades, [1, 2, 5]).ravel()
        else:
            ticks = 10.0 ** decades[decades % math.ceil(len(decades) / 7) == 0]
        return ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]


def _plain_number(value: float, _: int | None) -> str:
    if value <= 0 or 1e-3 <= value < 1e5:
        return f"{value:g}"
    digits, power = f"{value:e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(digits):g}×10{raised}".removeprefix("1×")


def own_name(result: xr.Dataset, name: str = "measured") -> str:
    """What a legend calls something: simulated data are never called measured."""
    return "simulated" if name == "measured" and result.attrs.get("simulated") else name


def plain(text: object, longest: int = 60) -> str:
    """A user's text, shortened, such that matplotlib draws it as it is rather than as mathematics."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    shown = shown if len(shown) <= longest else shown[: longest - 1] + "…"
    shown = shown.replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown  # a legend hides labels that start with _


def with_unit(label: str, unit: str) -> str:
    """An axis label with its unit, if there is one."""
    return f"{label} ({plain(unit)})" if unit else label


def legend(ax: Axes, **placement: Any) -> None:
    """A small legend without a frame."""
    ax.legend(**{"frameon": False, "fontsize": "small", **placement})


def legend_above(ax: Axes, columns: int, **look: Any) -> None:
    """A legend over the axes, where no line can cross it."""
    spacing = {"columnspacing": 1, "handlelength": 1.6, "handletextpad": 0.4, "borderaxespad": 0.2}
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, **(spacing | look))


def require(result: xr.Dataset, needs: Sequence[str], figure: str) -> None:
    """Refuse to draw `figure` from a result that lacks its variables."""
    if "value" not in getattr(result, "variables", ()) and "verdict" not in getattr(result, "attrs", ()):
        raise InputError(f"The figure '{figure}' draws a result. Pass what effdata.score returned.")
    missing = [name for name in needs if name not in result.variables]
    if missing:
        raise InputError(
            f"This result has nothing for the figure '{figure}' (it lacks {', '.join(missing)}). "
            "Its notes say what could not be computed; effdata.report draws every figure that it has."
        )
