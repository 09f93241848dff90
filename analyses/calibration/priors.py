"""The intervals and the band of `effdata prior`, against the distribution that the samples were drawn from.

The number of cells is taken as the number of samples; grouped samples are drawn one group after another.
"""

import numpy as np
from scipy import special, stats

import effdata
from analyses.calibration.common import Row
from analyses.calibration.inference import RESAMPLES, SHARES, metric_coverage
from effdata.stats.resampling import stream

TRUTHS = {"bell": stats.norm(20, 3), "skewed": stats.lognorm(0.8)}


def run(n_cells, grouped, simulations, seed):
    rows = []
    for shape, truth in TRUTHS.items():
        results = []
        for index in range(simulations):
            rng = stream(seed, f"prior {shape}", n_cells, index)
            scores = rng.standard_normal(n_cells)
            if grouped:
                scores = (
                    0.8**0.5 * scores + 0.2**0.5 * rng.standard_normal(10)[np.arange(n_cells) * 10 // n_cells]
                )
            results.append(
                effdata.estimate_prior(truth.ppf(special.ndtr(scores)), resamples=RESAMPLES, seed=index)
            )
        at = truth.ppf(SHARES)
        bands = [
            [np.interp(at, r["prior_stimulus"], r[f"prior_{end}"]) for end in ("low", "high")]
            for r in results
        ]
        held = [(low <= truth.pdf(at)) & (truth.pdf(at) <= high) for low, high in bands]
        rows += [
            Row(f"band ({shape})", "covers", float(np.mean(held)), simulations),
            metric_coverage(f"median ({shape})", results, "median", truth.median()),
            metric_coverage(f"entropy ({shape})", results, "entropy", truth.entropy() / np.log(2)),
        ]
    return rows
