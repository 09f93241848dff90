"""The tail fit of `infer`, on simulated thresholds whose lower half is an exact power law.

The other half of the sensitivities is spread evenly below the cut-off. If it reaches down to 0.8, the power law
ends clearly. If it reaches 0.2, it nearly continues the power law, and fits often take it in. The tests are
checked on the first case alone, since the tail of such a fit is truly no power law.
"""

import numpy as np
from scipy import special

from analyses.calibration.common import coverage, rejection
from analyses.calibration.goodness import normal_cells
from effdata.analysis.thresholds.tail import analyse_tail
from effdata.core.record import Record
from effdata.stats.resampling import Units, stream

EXPONENT = 0.42
RESAMPLES = 99
LEAST_SENSITIVITY = {"clear cut-off": 0.8, "hidden cut-off": 0.2}


def tail_metrics(n_cells, grouped, least, seed, rng):
    values, groups = normal_cells(n_cells, grouped, rng)
    share = 2 * special.ndtr(values)
    thresholds = np.where(share < 1, share ** (1 / EXPONENT), 1 / np.interp(share, (1, 2), (1, least)))
    units, sampling = Units.of(n_cells, groups), {"resamples": RESAMPLES, "seed": seed, "jobs": 1}
    return analyse_tail(thresholds, units, "lower", "linear", "", Record(), **sampling).metrics


def run(n_cells, grouped, simulations, seed):
    found, rows = {}, []
    for case, least in LEAST_SENSITIVITY.items():
        streams = (stream(seed, "tails", n_cells, index) for index in range(simulations))
        found[case] = [tail_metrics(n_cells, grouped, least, index, rng) for index, rng in enumerate(streams)]
        intervals = [(m["tail_exponent"].low, m["tail_exponent"].high) for m in found[case]]
        rows.append(coverage(f"tail_exponent ({case})", intervals, EXPONENT))
    tests = ("tail_ks", "log_normal_ratio")
    return rows + [rejection(name, [m[name].p for m in found["clear cut-off"]]) for name in tests]
