"""Where each rival theory puts thresholds, and whether the measured ones could come from there.

A theory's thresholds depend on the spike count and on the size of the population that was sampled, and
neither is known well. So a theory is a family of distributions, and is ruled out only if all of them are.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from effdata.analysis.thresholds.evidence import KS, REACH, SMOOTH, SignFlips
from effdata.analysis.thresholds.measurement import Measurement
from effdata.analysis.thresholds.metrics import affordable
from effdata.analysis.thresholds.prepare import Cells
from effdata.analysis.thresholds.sweep import plausible_counts
from effdata.analysis.uncertainty import LINEAR, LOG, Sampling, Scale
from effdata.analysis.verdict import ALPHA
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.environment import Prior
from effdata.stats import goodness
from effdata.stats.goodness import Distribution
from effdata.stats.resampling import Units
from effdata.theory.thresholds.densities import noiseless_cumulative, stimulus_grid
from effdata.theory.thresholds.infomax import infomax_quantiles
from effdata.theory.thresholds.lookup import Lookup
from effdata.theory.thresholds.placement import Placement, best_placement

EVEN = {"uniform": LINEAR, "log-uniform": LOG}
LARGE = 500  # cells that stand for a large population
BETWEEN = np.array([0.25, 0.5, 0.75])  # the blends of two neighbours in a family that are tried too
# Errors of measurement, as shares of the thresholds' spread, for a recording that gives none.
USUAL_ERROR, LARGE_ERROR = 0.2, 0.4  # the first keeps a hypothesis open, and the second earns a caution
NEGATIVE = 1e-3  # share of the prior below 0 that still leaves the axis positive


class Spaced(NamedTuple):
    """The distribution that has the shares `below` of its mass under `values`, and is even between them."""

    values: Array
    below: Array
    axis: Scale = LINEAR

    @classmethod
    def like(cls, thresholds: Array) -> "Spaced":
        """What a cell picked at random from these stands for."""
        return cls(np.sort(thresholds), (np.arange(len(thresholds)) + 0.5) / len(thresholds))

    @classmethod
    def for_readout(cls, prior: Prior | Lookup) -> "Spaced":
        """The best thresholds for a linear readout of many cells without noise."""
        grid = stimulus_grid(prior, 201)
        return cls(grid, noiseless_cumulative(prior, grid))

    def cdf(self, x: Array) -> Array:
        return np.interp(self.axis.to(x), self.values, self.below, left=0.0, right=1.0)

    def ppf(self, q: Array) -> Array:
        return self.axis.back(np.interp(q, self.below, self.values))


class Outcome(NamedTuple):
    """The test of a hypothesis."""

    p: float  # the largest found in its family
    plain: float  # of its usual form, with the thresholds as they were recorded
    needs_error: float = math.nan  # it fails as recorded, but would pass with this unreported error


UNTESTED = Outcome(math.nan, math.nan)


def rivals(cells: Cells, prior: Prior, has_readout: bool) -> list[str]:
    """The names of the hypotheses that mean something on this axis."""
    highest = cells.thresholds + (0 if cells.errors is None else REACH * cells.errors)
    positive = prior.cdf(0.0) < NEGATIVE and np.all((highest > 0) | (cells.censored > 0))
    return ["infomax", *["readout"] * has_readout, "uniform", *["log-uniform"] * bool(positive)]


def theories(cells: Cells, table: Lookup, best: Placement | None) -> dict[str, list[Distribution]]:
    """The family of each theory that depends on the prior, for cells of these numbers and counts."""
    families = {"infomax": list(_infomax(cells, table))}
    return families if best is None else families | {"readout": list(_readout(cells, table, best))}


def judged(
    measurement: Measurement,
    families: dict[str, list[Distribution]],
    priors: Sequence[Prior],
    sampling: Sampling,
) -> dict[str, Outcome]:
    """The test of each rival. `priors` are replicates of the prior, which even scatter does not depend on."""
    cells, prior = measurement.cells, measurement.prior
    flips = SignFlips(Units.of(len(cells), cells.groups), sampling)
    unknown = measurement.errors is None and measurement.spread > 0
    supposed = {share: measurement.supposing(share) for share in (USUAL_ERROR, LARGE_ERROR) if unknown}

    def p_values(name: str, measured: Measurement) -> Iterator[float]:
        if name in EVEN:
            yield flips.p(measured.evidence, SMOOTH, _even(measured, EVEN[name]), prior)
        for member in families.get(name, []):
            yield flips.p(measured.evidence, SMOOTH, member, prior, priors)

    def outcome(name: str) -> Outcome:
        found = list(p_values(name, measurement))
        for share, noisy in supposed.items() if max(found) <= ALPHA else ():
            if passed := next((p for p in p_values(name, noisy) if p > ALPHA), None):
                return Outcome(passed if share == USUAL_ERROR else max(found), found[0], share)
        return Outcome(max(found), found[0])

    return {name: outcome(name) for name in rivals(cells, prior, "readout" in families)}


def add_ks_test(ks: Metric, measurement: Measurement, priors: Sequence[Prior], sampling: Sampling) -> None:
    """Test whether the thresholds are a sample from the prior, as those of a large optimum are."""
    cells, prior = measurement.cells, measurement.prior
    if measurement.exact:
        _, ks.p, _, method = goodness.goodness_of_fit(
            cells.thresholds,
            prior,
            draws=affordable(cells, sampling.resamples, least=99),
            rng=sampling.rng("ks"),
            axis=goodness.Support(grid=cells.levels),
            groups=cells.groups,
            resample=(lambda rng: priors[int(rng.integers(len(priors)))]) if priors else None,
        )
    else:
        ks.p = SignFlips(Units.of(len(cells), cells.groups), sampling).p(
            measurement.evidence, KS, prior, prior, priors
        )
        method = "sign flips, from each cell's likelihood"
    ks.null = f"the thresholds are a sample from the prior ({method})"


def _even(measurement: Measurement, axis: Scale) -> Spaced:
    """The outermost cells of a sample fall short of its ends by a mean gap, so the span is that much wider."""
    cells = measurement.cells
    ends = measurement.evidence.even_span(cells.thresholds, axis)
    gap = np.ptp(ends) / max(len(cells) - 1, 1)
    return Spaced(ends + np.array([-gap, gap]), np.array([0.0, 1.0]), axis)


def _infomax(cells: Cells, table: Lookup) -> Iterator[Distribution]:
    """A large population follows the prior. One of only these cells bunches, the more so with few spikes."""
    yield table
    whole = [
        Spaced.like(table.ppf(infomax_quantiles(np.full(len(cells), count), cells.n_off)))
        for count in (cells.counts.mean(), plausible_counts(cells)[0])
    ]
    yield from _path([table, *whole])


def _readout(cells: Cells, table: Lookup, best: Placement) -> Iterator[Distribution]:
    """From few spikes to no noise, and from these cells to a large population."""

    def placed(n_cells: int, count: float) -> Spaced:
        fewer = min(n_cells, LARGE)  # with many cells, only their total count matters
        counts, n_off = np.full(fewer, count * n_cells / fewer), round(fewer * cells.n_off / len(cells))
        return Spaced.like(best_placement(table, counts, n_off, rough=True).thresholds)

    own = Spaced.like(best.thresholds)
    low, high = (placed(len(cells), count) for count in plausible_counts(cells))
    yield own
    yield from _path([own, low])
    yield from _path([own, high, Spaced.for_readout(table)])
    yield from _path([own, placed(max(LARGE, 10 * len(cells)), cells.counts.mean())])


def _path(members: Sequence[Distribution]) -> Iterator[Distribution]:
    """Every member after the first, and blends of the quantiles of each two neighbours."""
    shares = np.linspace(0.001, 0.999, 500)
    for one, other in pairwise(members):
        yield from (Spaced((1 - w) * one.ppf(shares) + w * other.ppf(shares), shares) for w in BETWEEN)
        yield other
