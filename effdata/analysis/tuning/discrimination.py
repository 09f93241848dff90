"""Psychophysical thresholds, scored against the same prior as the cells."""

import os

import numpy as np
import xarray as xr

from effdata.analysis.tuning.regression import FEWEST, Relation
from effdata.analysis.tuning.replicates import Replicates
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.environment import read_discrimination
from effdata.stats.resampling import Units
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import exponents


def measured_thresholds(
    source: str | os.PathLike[str], axis: Mesh, unit: str, record: Record
) -> tuple[Relation, xr.Dataset]:
    """The thresholds in `source` that were measured where `axis` has density, and any fits behind them."""
    period = axis.span if axis.circular else None
    stimulus, threshold, provenance, _, fits = read_discrimination(source, unit, period)
    record.extend(provenance)
    stimulus = axis.turns(stimulus)[1]
    inside = (stimulus >= axis.low) & (stimulus <= axis.high) & (axis.pdf(stimulus) > 0)
    span = f"{axis.low:.4g} to {axis.high:.4g}"
    if len(np.unique(stimulus[inside])) < FEWEST:
        raise InputError(
            f"--discrimination needs thresholds at {FEWEST} or more stimulus values from {span}. These are "
            f"measured from {stimulus.min():.4g} to {stimulus.max():.4g}: check their unit, and --range."
        )
    record.leave_out("discrimination thresholds", int(np.sum(~inside)), f"measured outside the range {span}")
    units = Units(np.arange(inside.sum()), "thresholds")
    return Relation(stimulus[inside], threshold[inside], units), fits


def discrimination_metrics(thresholds: Relation, prior: Mesh, sampling: Replicates) -> dict[str, Metric]:
    """The exponent of threshold ∝ p^−a, which is 1 for infomax and ¼ for discrimax, and each theory's R²."""
    metrics = {
        "discrimination_exponent": thresholds.exponent_metric("Discrimination exponent", -1, prior, sampling)
    }
    for name, objective in (("discrimination_r2", "infomax"), ("discrimination_r2_discrimax", "discrimax")):
        label, exponent = f"Discrimination R², {objective}", -exponents(objective).threshold
        metrics[name] = thresholds.explained_metric(label, exponent, prior, sampling)
    return metrics
