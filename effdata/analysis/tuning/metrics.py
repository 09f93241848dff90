"""The powers of a density that cell density, width and gain follow, from whatever a recording holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from effdata.analysis.population.check import Check
from effdata.analysis.population.observed import Estimates, Trials
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.density import density_exponent
from effdata.analysis.tuning.distance import Placed, distance_label, prior_distance
from effdata.analysis.tuning.likelihood import LABELS, Likelihood, NotBells, Unfit
from effdata.analysis.tuning.regression import gain_exponent, width_exponent
from effdata.analysis.tuning.replicates import Replicates, equal_weights
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.mesh import Mesh

FINE_DESIGN = 16  # with fewer stimuli, the fit of a single cell depends on where it lies among them
_RIVAL_RESAMPLES = 200


@dataclass(frozen=True)
class Powers:
    """How the cells follow powers of one density, the `base`: the prior, or 1/stimulus."""

    base: Mesh  # over the range that the exponents describe
    exponents: dict[str, Metric]  # of "density", "width" and "gain"
    distance: Metric  # of the preferred values from the base
    distance_from: Callable[[Mesh], float]
    band: float  # the sampling error, at 95%, of any such distance
    likelihood: Likelihood | None = None
    check: Check | None = None
    unfit: Unfit | None = None

    @classmethod
    def of(cls, cells: Cells, observed: Trials | Estimates | None, sampling: Replicates) -> Powers:
        """Powers of `cells.axis`: by the population likelihood, unless the cells' values are taken as exact."""
        if observed is None:
            exponents = {
                "density": density_exponent(cells, PowerFamily(cells.axis), sampling),
                "width": width_exponent(cells, sampling),
                "gain": gain_exponent(cells, sampling),
            }
            distance, band = prior_distance(cells, sampling)
            return cls(cells.axis, exponents, distance, Placed(cells).distance, band)
        try:
            fitted = Likelihood.of(observed, cells.axis)
        except Unfit as why:
            exponents = {law: Metric.undefined(label, str(why)) for law, label in LABELS.items()}
            if isinstance(why, NotBells) and isinstance(observed, Trials):
                distance = Metric.undefined(distance_label(cells.axis), str(why))
            else:
                distance = prior_distance(cells, Replicates())[0]
            return cls(cells.axis, exponents, distance, lambda _: np.nan, np.nan, unfit=why)
        distance, band = fitted.distance_metric(sampling)
        return cls(
            fitted.base,
            fitted.exponent_metrics(sampling),
            distance,
            lambda density: float(fitted.distance(density, equal_weights(len(observed.labels)))[0]),
            band,
            fitted,
            fitted.check(sampling) if sampling.resamples else None,
        )

    @classmethod
    def in_octaves(
        cls, cells: Cells, observed: Trials | Estimates | None, sampling: Replicates
    ) -> Powers | None:
        """Powers of 1/stimulus. None unless the axis is positive."""
        mesh = octaves_of(cells.axis, observed.tested if isinstance(observed, Trials) else cells.preferred)
        if mesh is None:
            return None
        low = mesh.low
        kept = cells.take((cells.preferred >= low) & ((cells.censored >= 0) | (cells.preferred > low)))
        kept = replace(kept if len(kept) else cells, axis=mesh)
        if cells.grid is not None:
            kept = replace(kept, grid=cells.grid[cells.grid >= low * (1 - 1e-9)])
        return cls.of(kept, observed, Replicates(min(sampling.resamples, _RIVAL_RESAMPLES), sampling.seed))

    @property
    def testable(self) -> bool:
        return bool(np.isfinite([self.band, *(metric.low for metric in self.exponents.values())]).any())


def octaves_of(axis: Mesh, values: Array) -> Mesh | None:
    """The density 1/stimulus on a positive axis, from the least positive of `values` if that starts at 0."""
    low = axis.low or values[values > 0].min(initial=np.inf)
    if axis.circular or not 0 < low < axis.high:
        return None
    mesh = Mesh.flat(low, axis.high, log_axis=True)
    return mesh.with_density(1 / mesh.centres)


def misfit(check: Check) -> Metric:
    """Without repeats the noise is known too poorly for an exact test, though not for one with a tolerance."""
    metric = Metric(check.largest_gap, "Largest misfit of the population model", "standard errors")
    if not check.exact:
        return metric
    return replace(metric, p=check.p, null="the fitted model made these responses (simulation, Bonferroni)")


def without_coarse_tests(
    metrics: dict[str, Metric], observed: Trials | Estimates | None, record: Record
) -> dict[str, Metric]:
    """`metrics` that rest on fits of single cells, without their p-values where too few stimuli bias those fits."""
    if not isinstance(observed, Trials) or np.median(observed.responses.shown.sum(axis=1)) >= FINE_DESIGN:
        return metrics
    if names := [name for name, metric in metrics.items() if np.isfinite(metric.value)]:
        record.notes.append(
            f"These describe the fits of single cells: {', '.join(names)}. With fewer than {FINE_DESIGN} stimuli "
            "such fits are biased, so they are not tested, and their intervals leave that bias out."
        )
    return {name: replace(metric, p=np.nan, null="") for name, metric in metrics.items()}
