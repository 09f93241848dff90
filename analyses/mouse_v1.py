"""Mouse visual cortex (Allen Institute Neuropixels): four tested orientations, and no widths."""

import numpy as np

import effdata
from analyses.common import data_path, print_table, start
from analyses.recordings import present, resamples

COUNTS = {0: 2641, 45: 2111, 90: 2376, 135: 2013}


def main():
    run = start("mouse_v1", __doc__)
    units = effdata.load_tuning(data_path("mouse-v1/drifting_gratings_2Hz.csv"), period=180, unit="deg")
    rows = [(f"{angle}°", count, int(np.sum(units.preferred == angle))) for angle, count in COUNTS.items()]
    print_table("Units by preferred orientation", rows, ("orientation", "independent computation", "ours"))
    for prior in ("orientation", "uniform"):
        present(
            run, prior, f"Against the {prior} prior", effdata.score(units, prior, resamples=resamples(run))
        )


if __name__ == "__main__":
    main()
