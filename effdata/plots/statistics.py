"""The forest plot of a comparison, the tables of adaptation, and the curves of a power analysis."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from effdata.core.attrs import get_attr
from effdata.core.results import summary
from effdata.plots.figure import FigureSpec
from effdata.plots.style import (
    CHANCE,
    DATA,
    OPTIMUM,
    OTHERS,
    RIVAL,
    axes,
    legend,
    log_scale,
    panels,
    plain,
)


def forest(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """A row of two panels for each score: the conditions at equal size, and their differences."""
    by_score = _compared(result).groupby("score", sort=False)
    grid = panels(ax, 2 * len(by_score), columns=2)
    for (score, rows), left, right in zip(by_score, grid[::2], grid[1::2], strict=True):
        _intervals(left, rows[~rows["difference"]], plain(score, 90))
        _intervals(right, rows[rows["difference"]], "Difference")
        right.axvline(0, color=CHANCE, linestyle="--", linewidth=1)
    return grid


def adaptation(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """Each recording's score under each prior, and the same less what the recording and the prior give alone."""
    left, right = panels(ax, 2)
    scores = result["crossed_score"]
    rest = scores - scores.mean("recorded_in") - scores.mean("scored_under") + scores.mean()
    reach = float(np.nanmax(np.abs(np.append(rest, 1e-6))))
    _table(left, scores, plain(scores.attrs["label"]), ".2f", cmap="Blues")
    _table(
        right,
        rest,
        "Beyond the means of its row and column",
        "+.2f",
        cmap="PuOr_r",
        vmin=-reach,
        vmax=reach,
    )
    return [left, right]


def _table(ax: Axes, values: xr.DataArray, title: str, form: str, **colours: Any) -> None:
    import seaborn as sns

    names = [plain(name, 16) for name in values["recorded_in"].to_numpy()]
    text = {"fontsize": "small" if len(names) < 8 else "xx-small"}
    sns.heatmap(values.to_numpy(), ax=ax, annot=True, fmt=form, annot_kws=text, cbar=False, **colours)
    places = np.arange(len(names))
    for place in places.tolist():
        ax.add_patch(Rectangle((place, place), 1, 1, fill=False, linewidth=1.5, clip_on=False))
    ax.set_xticks(places + 0.5, names, fontsize="small", rotation=45 * (len("".join(names)) > 36))
    ax.set_yticks(places + 0.5, names, fontsize="small", rotation=0)
    ax.set(xlabel="Scored under the prior of", ylabel="Recorded in")
    ax.set_title(title, fontsize="medium")


def power_curves(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The chance of telling infomax from each rival, against the number of cells."""
    ax = axes(ax)
    for rival, colour in (("discrimax", RIVAL), ("uniform", CHANCE)):
        if f"power_against_{rival}" in result:
            ax.plot(
                result["cell_count"], result[f"power_against_{rival}"], color=colour, label=f"from {rival}"
            )
    ax.axhline(get_attr(result, "settings")["power"], color="black", linestyle=":", linewidth=1)
    log_scale(ax, "x")
    ax.set(xlabel="Cells recorded", ylabel="Chance of telling infomax apart", ylim=(0, 1.03))
    legend(ax, loc="lower right")
    return ax


def experiment_plan(result: xr.Dataset, *, ax: Any = None) -> list[Axes]:
    """The chance of the right finding against the number of cells: for each truth, and for other designs."""
    grid, chances = panels(ax, 2), result["right_finding"]
    sets = {
        "As planned, for each truth": (chances.isel(design=0), (OPTIMUM, RIVAL, CHANCE, OTHERS[0])),
        "For the hardest truth": (chances.min("truth"), (DATA, OTHERS[1], OTHERS[2])),
    }
    for panel, (title, (curves, colours)) in zip(grid, sets.items(), strict=True):
        for curve, colour in zip(curves, colours, strict=False):
            panel.plot(curve["planned_cells"], curve, color=colour, label=curve[curves.dims[0]].item())
        panel.axhline(get_attr(result, "settings")["power"], color="black", linestyle=":", linewidth=1)
        panel.set(xlabel="Cells recorded", ylabel="Chance of the right finding", ylim=(0, 1.03))
        panel.set_title(title, fontsize="medium")
        log_scale(panel, "x")
        legend(panel, loc="best")
    return grid


def _intervals(ax: Axes, rows: pd.DataFrame, label: str) -> None:
    height = -np.arange(len(rows))
    ax.hlines(height, rows["low"], rows["high"], color=DATA)
    ax.plot(rows["value"], height, "o", color=DATA)
    ax.set_yticks(height, [textwrap.fill(plain(name), 24) for name in rows["conditions"]], fontsize="small")
    ax.set(xlabel=textwrap.fill(label, 44), ylim=(0.4 - len(rows), 0.6))
    ax.locator_params(axis="x", nbins=5)


def _compared(result: xr.Dataset) -> pd.DataFrame:
    table = summary(result)
    return table.assign(
        score=result["compared_score"].to_numpy(),
        conditions=result["compared_conditions"].to_numpy(),
        difference=table.index.isin(get_attr(result, "headline")),
    )


def _forest_size(result: xr.Dataset) -> tuple[float, float]:
    table = _compared(result)
    rows = table.groupby(["score", "difference"]).size().max()
    return 9.0, table["score"].nunique() * (0.9 + 0.36 * rows)


FIGURES = [
    FigureSpec(
        forest,
        "Scores and their differences",
        "Left: each condition's score at the common number of cells, with its 95% interval. Right: the "
        "differences, with intervals that hold for all of them at once; the dashed line marks no difference.",
        needs=("compared_score",),
        grid=lambda result: (_compared(result)["score"].nunique(), 2),
        size=_forest_size,
    ),
    FigureSpec(
        adaptation,
        "Each recording under each prior",
        "Left: each condition's cells, scored under each condition's prior; boxes mark their own. Right: the same "
        "after taking away how good each recording and how easy each prior is on average. Cells that adapt make "
        "the boxed values positive.",
        needs=("crossed_score",),
        grid=(1, 2),
    ),
    FigureSpec(
        experiment_plan,
        "The chance of the right finding",
        "From simulated trials. A finding is right if it leaves the truth open and rules out every rival that an "
        "experiment can part from it. The dotted line is the power asked for.",
        needs=("right_finding",),
        grid=(1, 2),
    ),
    FigureSpec(
        power_curves,
        "Power with exactly known preferred values",
        "The chance that a two-sided 5% test of the density exponent rejects the wrong theory, whichever of "
        "the two is true, against the number of cells. The dotted line is the power asked for.",
        needs=("cell_count",),
    ),
]
