"""Files that are built from the published ones. Each recipe reads the data folder and writes one path."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from effdata.core.types import Array
from effdata.datasets import disparity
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
_WINDOW, _DIRECTIONS = 0.256, 24  # seconds, which is ten frames of the camera; bins round the circle
_LEVELS = np.arange(24, 97, 3)  # dB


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


def heading_responses(folder: Path, target: Path) -> None:
    """Each MSTd cell's mean response to each heading, under the visual and the vestibular cue."""
    from scipy.io import loadmat

    units = loadmat(folder / "heading/MSTd.mat", simplify_cells=True)["experiment1"]["units"]
    rows = [
        (unit["file_id"], cue, heading, response)
        for unit in units
        for key, cue in (("vis", "visual"), ("ves", "vestibular"))
        for heading, response in zip(unit[key]["stim_global"], unit[key]["resp_global"], strict=True)
    ]
    pd.DataFrame(rows, columns=["cell", "cue", "stimulus", "response"]).to_csv(target, index=False)


def _head_direction_windows(folder: Path) -> tuple[Array, Array]:
    """The direction of each whole window, in degrees at the centre of its bin, and its counts (window, cell)."""
    items = read_contents(folder / "head-direction/dataHD.mat").items
    time, angle = items["angRun"].T
    window = ((time - time[0]) / _WINDOW).astype(int)
    heading, samples = np.zeros(window[-1] + 1, complex), np.bincount(window)
    np.add.at(heading, window, np.exp(1j * angle))
    counts = np.column_stack([np.bincount(window, cell) for cell in items["Qrun"].T])
    whole = np.abs(samples - np.median(samples)) <= 1
    step = np.rint(np.angle(heading) / (2 * np.pi) * _DIRECTIONS) % _DIRECTIONS
    return step[whole] * 360 / _DIRECTIONS, counts[whole].astype(int)


def head_direction_trials(folder: Path, target: Path) -> None:
    """A row for each window: the direction of the head, then each cell's spikes."""
    direction, counts = _head_direction_windows(folder)
    cells = [f"cell {number + 1}" for number in range(counts.shape[1])]
    pd.DataFrame(counts, pd.Index(direction, name="direction"), cells).to_csv(target)


def head_direction_occupancy(folder: Path, target: Path) -> None:
    """The share of the time that the head pointed in each direction."""
    direction, windows = np.unique(_head_direction_windows(folder)[0], return_counts=True)
    pd.DataFrame({"stimulus": direction, "density": windows / windows.sum()}).to_csv(target, index=False)


def level_priors(_: Path, target: Path) -> None:
    """The six distributions of sound level: 80% on the five levels around `hpr`, or uniform for −1."""
    tables = []
    for centre in (-1, 30, 45, 60, 75, 90):
        common = np.abs(_LEVELS - centre) <= 6
        share = np.where(common, 0.8 / 5, 0.2 / 20) if common.any() else 1 / len(_LEVELS)
        tables.append(pd.DataFrame({"hpr": centre, "stimulus": _LEVELS, "probability": share}))
    pd.concat(tables).to_csv(target, index=False)


def subunit_thresholds(folder: Path, target: Path) -> None:
    """The midpoint of each fitted logistic(βx + γ), called ON if β > 0."""
    (source,) = (folder / "rgc-subunits/marmoset").glob("20220208_*_s4.txt")
    gamma, beta = np.loadtxt(source, skiprows=1, usecols=(-6, -5)).T
    cells = {
        "cell": np.arange(len(beta)) + 1,
        "threshold": -gamma / beta,
        "polarity": np.where(beta > 0, "ON", "OFF"),
    }
    pd.DataFrame(cells).dropna().to_csv(target, index=False)


RECIPES: dict[str, Callable[[Path, Path], None]] = {
    "parasol/weights.npz": parasol_weights,
    "mt-speed/fitted.csv": mt_fits,
    "larval/receptors-to-projection-neurons.csv": larval_wiring,
    "larval/receptor-responses.csv": larval_responses,
    **{f"disparity/{area}.csv": partial(disparity.responses, area) for area in disparity.AREAS},
    "heading/responses.csv": heading_responses,
    "head-direction/windows.csv": head_direction_trials,
    "head-direction/occupancy.csv": head_direction_occupancy,
    "ic-level/priors.csv": level_priors,
    "rgc-subunits/thresholds.csv": subunit_thresholds,
}
