"""Files that are built from the published ones. Each recipe reads the data folder and writes one path."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from effdata.formats import FileOptions, read_contents, read_matrix, read_table

_SCREEN = (63, 37)
_PIXEL_DEGREES = 8 / 60  # assumed: the files do not say
_MOSAICS = {  # for each type: its file, the sign of its centre, and the cells left out, counting from 0
    "ON parasol": ("mosaicGLM_prosthesis_on_parasol3.mat", 1, [16]),
    "OFF parasol": ("mosaicGLM_prosthesis_off_parasol2.mat", -1, [7, *range(34, 48)]),
}
_SPEEDS = (0.01, 32)  # deg/s
_FASTEST_FLANK = 128
_LARVAL_WIRING = "larval/elife-14859-supp1-v2_no_blanks.xlsx"
_RECEPTORS, _PROJECTION_NEURONS = slice(0, 21), slice(21, 43)
_LOWEST_COMMON_DILUTION = 1e-8


def parasol_weights(folder: Path, target: Path) -> None:
    """Each cell's spatial filter, placed on the screen, with unit norm and the sign of its type."""
    screens, types = [], []
    for cell_type, (file, sign, left_out) in _MOSAICS.items():
        path = "mosaicGLM.linearfilters.Stimulus"
        items = read_contents(folder / "parasol" / file, FileOptions(variable=path)).items
        fields = (
            np.delete(items[f"{path}.{name}"], left_out, 0) for name in ("space_rk1", "x_coord", "y_coord")
        )
        for patch, x, y in zip(*fields, strict=True):
            screen = np.zeros(_SCREEN)
            screen[np.ix_(x.astype(int) - 1, y.astype(int) - 1)] = (
                patch * sign * np.sign(patch.flat[abs(patch).argmax()])
            )
            screens.append(screen.ravel() / np.linalg.norm(screen))
            types.append(cell_type)
    input_x, input_y = np.indices(_SCREEN).reshape(2, -1) * _PIXEL_DEGREES
    np.savez_compressed(target, weights=screens, type=types, input_x=input_x, input_y=input_y)


def mt_fits(folder: Path, target: Path) -> None:
    """Preferred speed, full width at half maximum and gain, from the authors' Gaussians in log(speed + offset).

    The width starts at 0 if the curve is above half there, and is missing if it ends far past the tested speeds.
    """
    fits = read_matrix(folder / "mt-speed/fitPara.mat", FileOptions(variable="fitPara")).values
    _, gain, sigma, offset, preferred = fits.T
    with np.errstate(over="ignore"):
        factor = np.exp(sigma * np.sqrt(2 * np.log(2)))
    upper = (preferred + offset) * factor - offset
    lower = np.maximum((preferred + offset) / factor - offset, 0)
    width = np.where(upper > _FASTEST_FLANK, np.nan, upper - lower)
    cells = pd.DataFrame(
        {"cell": np.arange(len(fits)) + 1, "preferred": preferred, "width": width, "gain": gain}
    )
    cells[cells["preferred"].between(*_SPEEDS)].round(5).to_csv(target, index=False)


def larval_wiring(folder: Path, target: Path) -> None:
    """Synapse counts, with a row for each projection neuron and a column for each receptor."""
    synapses = read_matrix(folder / _LARVAL_WIRING)
    names = synapses.row_names or []
    weights = synapses.values[_RECEPTORS, _PROJECTION_NEURONS].T
    cells = pd.Index(names[_PROJECTION_NEURONS], name="cell")
    pd.DataFrame(weights, cells, [_receptor(name) for name in names[_RECEPTORS]]).to_csv(target)


def larval_responses(folder: Path, target: Path) -> None:
    """Each receptor's mean response to each odour and dilution, under the names of the wiring."""
    trials = read_table(folder / "larval/ORN_data_table.csv").frame.drop(columns="Exp_ID")
    trials = trials[trials["Concentration"] >= _LOWEST_COMMON_DILUTION]
    means = trials.groupby(["Odor", "Concentration"]).mean().rename(columns=_receptor)
    means.index = pd.Index([f"{odour} at {dilution:g}" for odour, dilution in means.index], name="stimulus")
    means.to_csv(target)


def _receptor(name: str) -> str:
    """Or33b-47a, from either "47a & 33b ORN left" or "Or33b_47a"."""
    return "Or" + "-".join(sorted(re.findall(r"\d+[a-z]", name)))


RECIPES: dict[str, Callable[[Path, Path], None]] = {
    "parasol/weights.npz": parasol_weights,
    "mt-speed/fitted.csv": mt_fits,
    "larval/receptors-to-projection-neurons.csv": larval_wiring,
    "larval/receptor-responses.csv": larval_responses,
}
