"""Macaque ON and OFF parasol receptive fields (Chichilnisky lab, via isetbio), from the authors' MATLAB files.

Inputs are screen pixels, not cones. The files give no pixel size: 8 arcmin is an assumption.
"""

import numpy as np
import xarray as xr
from scipy.io import loadmat
from scipy.spatial.distance import cdist

from analyses.common import data_path, print_table, start
from effdata.analysis.connectivity.layout import peak_signs
from effdata.analysis.connectivity.score import score_connectivity
from effdata.core.results import summary
from effdata.environment import input_covariance
from effdata.plots.connectivity import FIGURES

SCREEN = (63, 37)
PIXEL_DEGREES = 8 / 60
MOSAICS = {  # the file of each type, and the cells (from 0) that the derived weights.npz leaves out
    "ON parasol": ("mosaicGLM_prosthesis_on_parasol3.mat", {16}),
    "OFF parasol": ("mosaicGLM_prosthesis_off_parasol2.mat", {7, *range(34, 48)}),
}
SHOWN = (
    "information",
    "optimal_information",
    "efficiency",
    "procrustes_error",
    "redundancy",
    "optimal_redundancy",
)


def main():
    run = start("parasol", __doc__)
    recording = read_parasols()
    with np.load(data_path("parasol/weights.npz")) as derived:
        agreement = np.abs(np.sum(derived["weights"] * recording["weights"].to_numpy(), axis=1)).min()
    print(f"Least |correlation| of a field read here with its row of weights.npz: {agreement:.6f}")
    if run.quick:
        recording = recording.isel(
            input=np.flatnonzero(np.hypot(recording.input_x - 5, recording.input_y - 2.5) < 1)
        )

    positions = np.column_stack([recording["input_x"], recording["input_y"]])
    priors = {"exp(−distance / 1°)": np.exp(-cdist(positions, positions))}
    if not run.quick:
        priors["van Hateren images"] = input_covariance(f"images:{data_path('images')}", recording)
    rows = []
    for name, prior in priors.items():
        for inputs in ("all", "covered"):
            in_full = name == "van Hateren images" and inputs == "covered"
            result = score_connectivity(recording, prior, inputs=inputs, resamples=1000 if in_full else 0)
            rows.append(
                (name, f"{inputs} ({result.sizes['input']:,})", *summary(result)["value"][list(SHOWN)])
            )
    print_table(f"{result.n_cells} parasol cells", rows, ("covariance", "inputs", *SHOWN))
    print(f"\nLast row: {result.verdict}")
    for spec in FIGURES[: 1 if run.quick else None]:
        if all(name in result.variables for name in spec.needs):
            run.save(spec.render(result), spec.name)


def read_parasols():
    """Each cell's 15 × 15 spatial filter placed on the screen, with unit norm and a positive peak."""
    fields, types = [], []
    for name, (file, left_out) in MOSAICS.items():
        for index, cell in enumerate(loadmat(data_path(f"parasol/{file}"), simplify_cells=True)["mosaicGLM"]):
            if index not in left_out:
                fields.append(on_screen(cell["linearfilters"]["Stimulus"]))
                types.append(name)
    weights = np.array(fields)
    weights *= (peak_signs(weights) / np.linalg.norm(weights, axis=1))[:, None]
    x, y = PIXEL_DEGREES * np.indices(SCREEN).reshape(2, -1)
    return xr.Dataset(
        {
            "weights": (("cell", "input"), weights),
            "type": ("cell", types),
            "input_x": ("input", x),
            "input_y": ("input", y),
        },
        attrs={"kind": "connectivity", "units": "deg"},
    )


def on_screen(stimulus_filter):
    screen = np.zeros(SCREEN)
    screen[np.ix_(stimulus_filter["x_coord"] - 1, stimulus_filter["y_coord"] - 1)] = stimulus_filter[
        "space_rk1"
    ]
    return screen.ravel()


if __name__ == "__main__":
    main()
