"""The power of the prior that the density of preferred values follows."""

import numpy as np

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.replicates import Replicates, widened_for_groups
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import monte_carlo_p
from effdata.theory.tuning.density import TRIED_EXPONENTS, PowerFamily

FLAT_PRIOR = "every power of a flat prior is the same, so it cannot tell one objective from another"


def density_exponents(cells: Cells, family: PowerFamily, weights: Array) -> Array:
    """The maximum-likelihood exponent under each row of cell weights."""
    low, high = cells.bounds
    exact = low == high
    log_prior = np.log(family.prior.pdf(cells.preferred[exact]))
    share = weights[:, exact].sum(axis=1)
    mean = weights[:, exact] @ log_prior / np.maximum(share, 1e-300)
    if exact.all():
        return family.best(family.log_likelihood(mean))
    intervals, which = np.unique(np.c_[low, high][~exact], axis=0, return_inverse=True)
    in_interval = np.array([np.bincount(which.ravel(), row[~exact], len(intervals)) for row in weights])
    of_intervals = in_interval @ family.interval_log_likelihood(*intervals.T)
    return family.best(share[:, None] * family.log_likelihood(mean) + of_intervals)


def density_exponent(cells: Cells, family: PowerFamily, sampling: Replicates) -> Metric:
    label = "Cell density exponent"
    if cells.axis.is_flat:
        return Metric.undefined(label, FLAT_PRIOR)
    if cells.bins is not None and np.ptp(cells.bin_in(cells.bins)) == 0:
        return Metric.undefined(label, "the preferred values are too coarse to be told apart")
    if len(cells) > 1 and np.ptp(cells.bounds, axis=1).max() == 0:
        return Metric.undefined(label, "all cells have the same preferred value")
    jackknife = sampling.jackknife(cells.units)
    values = density_exponents(cells, family, jackknife.weights)
    if not TRIED_EXPONENTS[1] < values[0] < TRIED_EXPONENTS[-2]:
        return Metric.undefined(label, "no power of the prior from −60 to 60 fits the preferred values best")
    redrawn = [density_exponents(cells, PowerFamily(p), jackknife.weights[:1])[0] for p in sampling.priors]
    metric = jackknife.metric(label, values, under_priors=redrawn)
    if sampling.resamples:
        metric.chance, metric.ceiling = 0.0, 1.0
        metric.p = _more_than_uniform(cells, sampling)
        metric.null = "preferred values are uniform over the range (against a positive exponent)"
    return metric


def _more_than_uniform(cells: Cells, sampling: Replicates) -> float:
    """The score test of exponent 0, whose statistic is the cells' mean log prior density."""
    prior, flat, rng = cells.axis, cells.axis.power(0), sampling.rng("uniform cells")
    edges = prior.edges if cells.bins is None else cells.bins
    log_prior = np.log(np.where(prior.density > 0, prior.density, 1))
    integral = np.r_[0, np.cumsum(flat.mass * log_prior)]
    turns, within = prior.turns(edges)
    shares = np.diff(flat.cdf(edges)).clip(1e-300)
    score = np.diff(turns * integral[-1] + np.interp(within, prior.edges, integral)) / shares
    observed, cumulative = score[cells.bin_in(edges)], np.cumsum(shares)[:-1]
    null = [
        score[np.searchsorted(cumulative, rng.random(len(cells)))].mean() for _ in range(sampling.resamples)
    ]
    return monte_carlo_p(observed.mean(), widened_for_groups(np.array(null), observed, cells.units, rng))
