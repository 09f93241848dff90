"""Tables of the disparity recordings of Manning et al. 2024, built from their MATLAB files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.types import Array
from effdata.theory.curves import gabor

AREAS = ("V1", "V2", "MT")
_LEAST_R2 = 0.75
_MOST_ECCENTRIC = 10  # degrees
_CONTROLS = -1000  # disparities below this are codes for control conditions


def published_fits(folder: Path, area: str) -> tuple[list[dict[str, Any]], Array]:
    """Each cell's measurements, and its row of Gabor parameters."""
    from scipy.io import loadmat

    contents = loadmat(folder / f"disparity/fittingResults{area}_final.mat", simplify_cells=True)
    return contents["experiments"], contents["P"]


def fitted_rates(parameters: Array, disparity: Array) -> Array:
    """The authors' curves (cell, disparity)."""
    offset, amplitude, *shape = np.atleast_2d(parameters).T[..., None]
    return offset + amplitude * gabor(disparity, *shape)


def selected_rows(folder: Path) -> dict[str, Array]:
    """The cells that pass the authors' criteria, which docs/datasets.md lists."""
    fits = {area: published_fits(folder, area) for area in AREAS}
    places = {
        area: np.array([(c["x_pos"], c["y_pos"]) for c in cells]).T for area, (cells, _) in fits.items()
    }
    early_x, early_y = np.hstack([places["V1"], places["V2"]])
    rows = {}
    for area, (cells, parameters) in fits.items():
        x, y = places[area]
        kept = np.hypot(x, y) <= _MOST_ECCENTRIC
        if area == "MT":
            kept &= (
                (np.abs(x) <= np.nanmax(np.abs(early_x)))
                & (y >= np.nanmin(early_y))
                & (y <= np.nanmax(early_y))
            )
        else:
            kept &= [not np.nan_to_num(cell["alldata"]["fp"]).any() for cell in cells]
        for row, cell in enumerate(cells):
            disparity, mean = cell["dat"].T[:2]
            kept[row] &= (
                np.mean((mean - fitted_rates(parameters[row], disparity)) ** 2) < (1 - _LEAST_R2) * mean.var()
            )
        rows[area] = np.flatnonzero(kept)
    return rows


def responses(area: str, folder: Path, target: Path) -> None:
    """Spikes per second of the selected cells: each trial in V1 and V2, and the means in MT, which has no trials."""
    cells, tables = published_fits(folder, area)[0], []
    for row in selected_rows(folder)[area]:
        disparity, rate = cells[row]["dat"].T[:2]
        if trials := cells[row].get("alldata"):
            shown = trials["dx"] > _CONTROLS
            counts = [np.atleast_1d(each) for each in trials["counts"][shown]]
            disparity = np.repeat(trials["dx"][shown], [len(each) for each in counts])
            rate = np.concatenate(counts) / trials["duration"]
        tables.append(
            pd.DataFrame({"cell": f"{area}-{row}", "stimulus": disparity.round(3), "response": rate})
        )
    pd.concat(tables).to_csv(target, index=False)
