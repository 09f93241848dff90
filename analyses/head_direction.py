"""Mouse head-direction cells recorded together (Peyrache et al. 2015), against the session's own occupancy."""

import effdata
from analyses.common import start
from analyses.recordings import present, resamples

SHOWN = (
    "capacity_efficiency",
    "capacity",
    "fisher_exponent",
    "linear_fisher",
    "linear_fisher_independent",
    "shared_noise_ratio",
)


def main():
    run = start("head_direction", __doc__)
    data = effdata.datasets.load("head-direction")
    result = effdata.score(data.recording, data.prior, resamples=resamples(run))
    present(run, "cells", "Against the time spent in each direction", result, dict.fromkeys(SHOWN, ""))


if __name__ == "__main__":
    main()
