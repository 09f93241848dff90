"""Macaque ON and OFF parasol receptive fields (Chichilnisky lab, via isetbio), from the authors' MATLAB files.

Inputs are screen pixels, not cones. The files give no pixel size: 8 arcmin is an assumption.
"""

import numpy as np
from scipy.spatial.distance import cdist

from analyses.common import data_path, print_table, start
from effdata import datasets
from effdata.analysis.connectivity.score import score_connectivity
from effdata.core.results import summary
from effdata.environment import input_covariance
from effdata.plots.connectivity import FIGURES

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
    data_path("parasol")  # stops here, where load would download
    recording = datasets.load("parasol").recording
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


if __name__ == "__main__":
    main()
