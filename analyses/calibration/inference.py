"""The bands and intervals of `infer`, against the true prior of simulated cells, not a smoothed one.

Thresholds follow a normal prior cut to ±2, or a skewed one on a positive axis. Preferred values follow a prior
∝ s^−0.8, and widths its reciprocal, with 30% scatter. Bands are checked at the 10th to 90th percentiles.
"""

import numpy as np
import pandas as pd
from scipy import special, stats

import effdata
from analyses.calibration.common import Row, coverage
from analyses.calibration.goodness import normal_cells
from effdata.stats.resampling import stream

RESAMPLES = 200
SHARES = np.linspace(0.1, 0.9, 9)
THRESHOLDS = {  # each with the distribution that is its cube
    "bell": (stats.truncnorm(-2, 2), stats.truncnorm(-2 * 3**0.5, 2 * 3**0.5, scale=3**-0.5)),
    "skewed": (stats.beta(2, 5), stats.beta(4, 13)),
}
EXPONENT, SPAN = -0.8, (1.0, 30.0)


class PowerLaw:
    def __init__(self, exponent):
        self.rise = exponent + 1
        self.ends = np.array(SPAN) ** self.rise

    def ppf(self, share):
        return (self.ends[0] + share * np.diff(self.ends)[0]) ** (1 / self.rise)

    def pdf(self, stimulus):
        return self.rise * stimulus ** (self.rise - 1) / np.diff(self.ends)[0]


def band_coverage(label, results, variable, truth):
    at = truth.ppf(SHARES)
    held = []
    for result in results:
        grid = result[result[variable].dims[0]]
        low, high = (np.interp(at, grid, result[f"{variable}_{end}"]) for end in ("low", "high"))
        held.append((low <= truth.pdf(at)) & (truth.pdf(at) <= high))
    return Row(label, "covers", float(np.mean(held)), len(results))


def metric_coverage(label, results, name, truth):
    rows = (result.sel(metric=name) for result in results)
    return coverage(label, [(row["low"].item(), row["high"].item()) for row in rows], truth)


def table(column, prior, n_cells, grouped, rng):
    values, groups = normal_cells(n_cells, grouped, rng)
    return pd.DataFrame({column: prior.ppf(special.ndtr(values))} | ({"group": groups} if grouped else {}))


def threshold_rows(shape, n_cells, grouped, simulations, seed):
    priors = dict(zip(("infomax", "readout"), THRESHOLDS[shape], strict=True))
    results = []
    for index in range(simulations):
        cells = table("threshold", priors["infomax"], n_cells, grouped, stream(seed, shape, n_cells, index))
        options = {"range": priors["infomax"].support(), "resamples": RESAMPLES, "seed": index}
        results.append(effdata.infer(effdata.load_thresholds(cells), **options))
    for goal, prior in priors.items():
        yield band_coverage(f"{goal} band ({shape})", results, f"{goal}_prior", prior)
        for name, truth in (("median", prior.median()), ("iqr", prior.ppf(0.75) - prior.ppf(0.25))):
            yield metric_coverage(f"{goal}_{name} ({shape})", results, f"{goal}_{name}", truth)


def tuning_rows(n_cells, grouped, simulations, seed):
    prior, results = PowerLaw(EXPONENT), []
    for index in range(simulations):
        rng = stream(seed, "inferred tuning", n_cells, index)
        cells = table("preferred", prior, n_cells, grouped, rng)
        cells["width"] = (
            0.1 * np.exp(0.3 * normal_cells(n_cells, grouped, rng)[0]) / prior.pdf(cells["preferred"])
        )
        results.append(effdata.infer(effdata.load_tuning(cells), range=SPAN, resamples=RESAMPLES, seed=index))
    yield band_coverage("band from preferred values", results, "prior_from_preferred", prior)
    yield band_coverage("band from widths", results, "prior_from_width", prior)
    yield band_coverage("discrimax band", results, "discrimax_prior", PowerLaw(2 * EXPONENT))
    yield metric_coverage("infomax_median (tuning)", results, "infomax_median", prior.ppf(0.5))
    for name in ("infomax_exponent", "infomax_exponent_width"):
        yield metric_coverage(name, results, name, EXPONENT)


def run(n_cells, grouped, simulations, seed):
    design = n_cells, grouped, simulations, seed
    return [*(row for shape in THRESHOLDS for row in threshold_rows(shape, *design)), *tuning_rows(*design)]
