"""`compare` on two recordings of unequal size from one simulated population of thresholds."""

import numpy as np
import pandas as pd

import effdata
from analyses.calibration.common import Row, coverage
from analyses.calibration.goodness import normal_cells
from effdata.stats.resampling import stream


def recording(n_cells, grouped, rng):
    values, groups = normal_cells(n_cells, grouped, rng)
    table = pd.DataFrame({"threshold": 0.3 + 0.5 * values} | ({"group": groups} if grouped else {}))
    return effdata.load_thresholds(table)


def run(n_cells, grouped, simulations, seed):
    """The larger recording has twice the cells. The true difference is zero."""
    tables = []
    for index in range(simulations):
        rng = stream(seed, "comparison", index)
        pair = {"a": recording(n_cells, grouped, rng), "b": recording(2 * n_cells, grouped, rng)}
        table = effdata.summary(effdata.compare(pair, "norm", resamples=250, seed=index))
        tables.append(table)
    differences = [table[table["p"].notna()] for table in tables]
    truth = np.mean([table.loc["efficiency[b]", "value"] for table in tables])
    return [
        coverage(
            "efficiency of one condition", [t.loc["efficiency[a]", ["low", "high"]] for t in tables], truth
        ),
        Row(
            "all differences at once",
            "covers",
            np.mean([(t.low * t.high <= 0).all() for t in differences]),
            simulations,
        ),
        Row("any difference", "rejects", np.mean([(t.p <= 0.05).any() for t in differences]), simulations),
    ]
