"""Files that are built from the published ones. Each recipe reads the data folder and writes one path."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from effdata import io
from effdata.datasets import disparity
from effdata.formats import FileOptions, read_matrix, read_table

_PATCHES: dict[str, Any] = {
    "variable": "mosaicGLM.linearfilters.Stimulus.space_rk1",
    "axes": "cell,x,y",
    "screen": (63, 37),
    "pixel_size": 8 / 60,  # assumed: the files do not say
    "normalize": True,
}
_MOSAICS = {  # for each type: its file, the sign of its centre, and the cells that are kept
    "ON parasol": ("mosaicGLM_prosthesis_on_parasol3.mat", 1, ["!=16"]),
    "OFF parasol": ("mosaicGLM_prosthesis_off_parasol2.mat", -1, ["!=7", "<34"]),
}
_SPEEDS = (0.01, 32)  # deg/s
_FASTEST_FLANK = 128
_LARVAL_WIRING = "larval/elife-14859-supp1-v2_no_blanks.xlsx"
_RECEPTORS, _PROJECTION_NEURONS = slice(0, 21), slice(21, 43)
_LOWEST_COMMON_DILUTION = 1e-8
_LEVELS = np.arange(24, 97, 3)  # dB


def parasol_weights(folder: Path, target: Path) -> None:
    """Both mosaics in one file, with the sign of each cell's type, and with x as the slower axis of the screen."""
    fields, types = [], []
    for cell_type, (file, sign, cells) in _MOSAICS.items():
        mosaic = io.load(folder / "parasol" / file, where={"cell": cells}, **_PATCHES).sortby(
            ["input_x", "input_y"]
        )
        fields += [row * sign * np.sign(row[abs(row).argmax()]) for row in mosaic["weights"].values]
        types += [cell_type] * mosaic.sizes["cell"]
    np.savez_compressed(
        target, weights=fields, type=types, input_x=mosaic["input_x"], input_y=mosaic["input_y"]
    )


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


def head_direction_occupancy(folder: Path, target: Path) -> None:
    """The time for which the head pointed in each direction."""
    time = io.load(folder / "head-direction/dataHD.mat", behavior="angRun")["raw_occupancy"]
    pd.DataFrame({"stimulus": time["raw_bin"], "density": time}).to_csv(target, index=False)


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
    "head-direction/occupancy.csv": head_direction_occupancy,
    "ic-level/priors.csv": level_priors,
    "rgc-subunits/thresholds.csv": subunit_thresholds,
}
