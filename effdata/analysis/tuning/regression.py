"""Do widths, gains and discrimination thresholds follow the powers of the prior that theory predicts?"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.density import FLAT_PRIOR
from effdata.analysis.tuning.replicates import (
    Jackknife,
    Replicates,
    correlation,
    covariance,
    ratio,
    shuffles,
    variance,
)
from effdata.analysis.uncertainty import CORRELATION, EXPLAINED
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.stats.resampling import Units, monte_carlo_p
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import exponents

FEWEST = 3
_NO_SPREAD = "the values, or the prior at them, do not vary"


@dataclass(frozen=True)
class Relation:
    """A positive quantity measured at several stimuli, to be compared with powers of the prior."""

    stimulus: Array
    values: Array
    units: Units

    @classmethod
    def of(cls, cells: Cells, column: Array) -> "Relation":
        known = cells.take(np.isfinite(column))
        return cls(known.preferred, column[np.isfinite(column)], known.units)

    def scale(self, prior: Mesh, exponent: float) -> float:
        """The factor `c` of `c × p^exponent` that fits best, on a log scale."""
        return float(np.exp(np.mean(self._residuals(prior, exponent))))

    def slope(self, prior: Mesh, weights: Array) -> Array:
        """Of the log value on the log prior, under each row of weights."""
        log_prior = np.log(prior.pdf(self.stimulus))
        return ratio(covariance(weights, log_prior, np.log(self.values)), variance(weights, log_prior))

    def explained(self, prior: Mesh, exponent: float, weights: Array) -> Array:
        """R² of the log value for `c × p^exponent`. It is negative if a constant does better."""
        residuals = self._residuals(prior, exponent)
        return 1 - ratio(variance(weights, residuals), variance(weights, np.log(self.values)))

    def exponent_metric(self, label: str, sign: int, prior: Mesh, sampling: Replicates) -> Metric:
        if prior.is_flat:
            return Metric.undefined(label, FLAT_PRIOR)
        jackknife = sampling.jackknife(self.units)
        redrawn = [sign * self.slope(other, jackknife.weights[:1])[0] for other in sampling.priors]
        return _or_why(
            jackknife.metric(label, sign * self.slope(prior, jackknife.weights), under_priors=redrawn)
        )

    def explained_metric(self, label: str, exponent: float, prior: Mesh, sampling: Replicates) -> Metric:
        jackknife = sampling.jackknife(self.units)
        values = self.explained(prior, exponent, jackknife.weights)
        redrawn = [self.explained(other, exponent, jackknife.weights[:1])[0] for other in sampling.priors]
        return _or_why(jackknife.metric(label, values, under_priors=redrawn, scale=EXPLAINED))

    def shuffled(self, x: Array, y: Array, sampling: Replicates) -> Array:
        """Correlations of `x` with `y` in random orders."""
        x, y = _standardised(x), _standardised(y)
        return shuffles(self.units, sampling.resamples, sampling.rng("shuffles"), lambda order: x @ y[order])

    def _residuals(self, prior: Mesh, exponent: float) -> Array:
        return np.log(self.values) - exponent * np.log(prior.pdf(self.stimulus))


def width_exponent(cells: Cells, sampling: Replicates) -> Metric:
    widths, prior, label = Relation.of(cells, cells.width), cells.axis, "Width exponent"
    if len(widths.values) < FEWEST:
        return Metric.undefined(label, too_few(widths, "width"))
    exponent = widths.exponent_metric(label, -1, prior, sampling)
    if sampling.resamples and np.isfinite(exponent.value):
        x, y = -np.log(prior.pdf(widths.stimulus)), np.log(widths.values)
        exponent.chance, exponent.ceiling = 0.0, 1.0
        exponent.chance_draws = widths.shuffled(x, y, sampling) * y.std() / x.std()
        exponent.p = monte_carlo_p(exponent.value, exponent.chance_draws)
        exponent.null = f"widths are unrelated to preferred values ({_shuffling(widths)})"
    return exponent


def gain_exponent(cells: Cells, sampling: Replicates) -> Metric:
    gains, label = Relation.of(cells, cells.gain), "Gain exponent"
    if len(gains.values) < FEWEST:
        return Metric.undefined(label, too_few(gains, "gain"))
    return gains.exponent_metric(label, 1, cells.axis, sampling)


def width_metrics(cells: Cells, sampling: Replicates) -> dict[str, Metric]:
    """How much of the scatter in the cells' own widths each law explains."""
    labels = {
        "width_r2": "Width R², infomax",
        "width_r2_discrimax": "Width R², discrimax",
        "width_r2_power_law": "Width R², best power law",
    }
    widths, prior = Relation.of(cells, cells.width), cells.axis
    if len(widths.values) < FEWEST:
        return {name: Metric.undefined(label, too_few(widths, "width")) for name, label in labels.items()}
    metrics = {
        name: widths.explained_metric(labels[name], -exponents(objective).density, prior, sampling)
        for name, objective in (("width_r2", "infomax"), ("width_r2_discrimax", "discrimax"))
    }
    return metrics | {"width_r2_power_law": _power_law(labels["width_r2_power_law"], widths, prior, sampling)}


def gain_metrics(cells: Cells, sampling: Replicates) -> dict[str, Metric]:
    """Whether the cells' own gains depend on their preferred values."""
    gains, prior = Relation.of(cells, cells.gain), cells.axis
    labels = {
        "gain_correlation": f"Correlation of gain with {'log prior' if prior.circular else 'preferred value'}",
        "gain_dependence": "Dependence of gain on preferred value",
    }
    if len(gains.values) < FEWEST:
        return {name: Metric.undefined(label, too_few(gains, "gain")) for name, label in labels.items()}
    jackknife = sampling.jackknife(gains.units)
    position = np.log(prior.pdf(gains.stimulus)) if prior.circular else gains.stimulus
    values = correlation(jackknife.weights, position, gains.values)
    linear = _or_why(jackknife.metric(labels["gain_correlation"], values, scale=CORRELATION))
    if sampling.resamples and np.isfinite(linear.value):
        linear.chance, linear.chance_draws = 0.0, gains.shuffled(position, gains.values, sampling)
        centre = np.mean(np.r_[linear.value, linear.chance_draws])
        linear.p = monte_carlo_p(abs(linear.value - centre), np.abs(linear.chance_draws - centre))
        linear.null = f"gains are unrelated to preferred values ({_shuffling(gains)})"
    dependence = _dependence(labels["gain_dependence"], gains, jackknife, sampling)
    return {"gain_correlation": linear, "gain_dependence": dependence}


def too_few(relation: Relation, what: str) -> str:
    return f"fewer than {FEWEST} cells have a {what}" if len(relation.values) else f"no cell has a {what}"


def _power_law(label: str, widths: Relation, prior: Mesh, sampling: Replicates) -> Metric:
    """The squared correlation of log width with log preferred value."""
    if prior.circular or widths.stimulus.min() <= 0:
        return Metric.undefined(label, "a power law needs positive preferred values that are not circular")
    jackknife = sampling.jackknife(widths.units)
    values = correlation(jackknife.weights, np.log(widths.stimulus), np.log(widths.values))
    metric = _or_why(jackknife.metric(label, values, scale=CORRELATION))
    metric.value **= 2
    if metric.draws is not None:
        smaller, larger = sorted([metric.low**2, metric.high**2])
        metric.low, metric.high = 0.0 if metric.low * metric.high < 0 else smaller, larger
        metric.draws = metric.draws**2
    return metric


def _dependence(label: str, gains: Relation, jackknife: Jackknife, sampling: Replicates) -> Metric:
    """The share of the variance in rank gain that lies between bins of preferred value (Kelley's ε²).

    It sees peaks and troughs that a correlation misses. Its test is Kruskal and Wallis's, by permutation.
    """
    n, ranks = len(gains.values), rankdata(gains.values)
    bins = (rankdata(gains.stimulus) - 1) * np.clip(n // 10, 3, 8) // n
    member = (bins[:, None] == np.unique(bins)).astype(float)
    if not 1 < member.shape[1] < n - 1 or np.ptp(ranks) == 0:
        return Metric.undefined(label, "gains or preferred values take too few values")
    ranks = _standardised(ranks)
    weights, sizes = jackknife.weights, member.sum(axis=0)
    means_squared = (weights @ (member * ranks[:, None])) ** 2 / np.maximum(weights @ member, 1e-300)
    share = ratio(means_squared.sum(axis=1) - (weights @ ranks) ** 2, variance(weights, ranks))
    counts = np.count_nonzero(weights, axis=1)
    metric = jackknife.metric(
        label, 1 - ratio((1 - share) * (counts - 1), counts - len(sizes)), scale=EXPLAINED
    )
    if sampling.resamples:

        def between(order: Array) -> float:
            return float(np.sum((ranks[order] @ member) ** 2 / sizes))

        null = shuffles(gains.units, sampling.resamples, sampling.rng("shuffles"), between)
        metric.chance, metric.p = 0.0, monte_carlo_p(between(np.arange(n)), null)
        metric.null = f"gains are unrelated to preferred values ({_shuffling(gains)})"
        metric.method += " (conservative near 0)" if metric.method else ""
    return metric


def _standardised(values: Array) -> Array:
    centred = values - values.mean()
    return centred / (np.linalg.norm(centred) or 1)


def _shuffling(relation: Relation) -> str:
    return "permutation within groups" if relation.units.grouped else "permutation"


def _or_why(metric: Metric) -> Metric:
    metric.why_undefined = _NO_SPREAD
    return metric
