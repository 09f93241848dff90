"""The headline scores of any subset of the cells, for `compare`."""

import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.coding import prepare as coding
from effdata.analysis.coding.metrics import exponent, quick_efficiency
from effdata.analysis.coding.score import LABELS as CODING_LABELS
from effdata.analysis.population.observed import Trials
from effdata.analysis.subsets import SubsetScorer
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.code import BellCode
from effdata.analysis.tuning.density import density_exponents
from effdata.analysis.tuning.distance import Placed, distance_label, distance_name
from effdata.analysis.tuning.efficiency import LABELS as INFORMATION_LABELS
from effdata.analysis.tuning.efficiency import checked_count
from effdata.analysis.tuning.likelihood import LABELS, Likelihood, NotBells, Unfit
from effdata.analysis.tuning.prepare import Prepared, Recorded, peaks_if_any
from effdata.analysis.tuning.regression import FEWEST, Relation
from effdata.analysis.tuning.replicates import equal_weights
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.stats.resampling import Units, stream
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.information import Unresolvable

_SUBSET_TRIALS = 256
_SHARES = ("capacity_efficiency",)
_CURVE_LABELS = {name: CODING_LABELS[name] for name in ("capacity_efficiency", "fisher_exponent")}
# From cells to their density exponent, width exponent and distance.
SubsetPowers = Callable[[Array], tuple[float, float, float]]


def subset_scorer(
    recording: xr.Dataset,
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    count: float | None = None,
) -> SubsetScorer:
    """Efficiencies come from fewer simulated trials than in `score`."""
    count = checked_count(count)
    recorded = Recorded.of(recording, prior, range, period)
    data, record = peaks_if_any(recorded), recorded.record
    code = coding.code_of(recorded.whole, recorded.prior, record)
    powers = None
    try:
        if data is not None:
            powers = _exact(data.cells) if data.observed is None else _from_population(data, record)
    except NotBells as why:
        record.notes.append(f"Only capacity and Fisher information are compared: {why}.")
    if code is not None and (data is None or powers is None):
        settings = recorded.settings(*code.stimulus[[0, -1]]) | {"count": count}
        score_curves = partial(_curve_scores, code, count)
        return SubsetScorer(
            code.labels, code.groups, score_curves, _CURVE_LABELS, settings, record, shares=_SHARES
        )
    assert data is not None and powers is not None
    cells = data.cells
    labels = {
        "efficiency": INFORMATION_LABELS["efficiency"],
        "density_exponent": LABELS["density"],
        "width_exponent": LABELS["width"],
        distance_name(cells.axis): distance_label(cells.axis),
    }
    partner = None if code is None else _partners(cells, code.labels, code.groups)

    def score(index: Array) -> dict[str, float]:
        efficiency = _quick_efficiency(BellCode.of(cells.take(index), count))
        scores = dict(zip(labels, map(float, (efficiency, *powers(index))), strict=True))
        if code is None or partner is None:
            return scores
        return _curve_scores(code, count, np.flatnonzero(np.isin(partner, index))) | scores

    settings = recorded.settings(cells.axis.low, cells.axis.high) | {"count": count}
    return SubsetScorer(
        cells.labels,
        cells.groups,
        score,
        (_CURVE_LABELS if code else {}) | labels,
        settings,
        record,
        shares=_SHARES,
    )


def _curve_scores(code: coding.Code, count: float, index: Array) -> dict[str, float]:
    some = code.take(index)
    if not len(some) or not some.informative:
        return dict.fromkeys(_CURVE_LABELS, np.nan)
    rng = stream(zlib.crc32(np.asarray(index).tobytes()), "capacity")
    return {"capacity_efficiency": quick_efficiency(some, count, rng), "fisher_exponent": exponent(some)}


def _exact(cells: Cells) -> SubsetPowers:
    family = PowerFamily(cells.axis)

    def powers(index: Array) -> tuple[float, float, float]:
        subset = cells.take(index)
        widths = Relation.of(subset, subset.width)
        n = len(widths.values)
        width = -widths.slope(cells.axis, equal_weights(n))[0] if n >= FEWEST else np.nan
        density = density_exponents(subset, family, equal_weights(len(subset)))[0]
        return density, width, Placed(subset).distance(cells.axis)

    return powers


def _from_population(data: Prepared, record: Record) -> SubsetPowers:
    """The likelihood also uses cells that have no usable fit. Each goes in and out with a usable one."""
    assert data.observed is not None
    try:
        fitted = Likelihood.of(data.observed, data.cells.axis)
    except Unfit as why:
        if isinstance(why, NotBells) and isinstance(data.observed, Trials):
            raise
        record.notes.append(f"Exponents are undefined: {why}.")
        return lambda _: (np.nan, np.nan, np.nan)
    partner = _partners(data.cells, data.observed.labels, data.observed.groups)

    def powers(index: Array) -> tuple[float, float, float]:
        share = np.bincount(index, minlength=len(data.cells)) * len(data.cells) / len(index)
        weights = share[None, partner] / len(partner)
        density, width = (fitted.exponent(law, weights)[0] for law in ("density", "width"))
        return density, width, fitted.distance(fitted.base, weights)[0]

    return powers


def _partners(cells: Cells, labels: Array, groups: Array | None) -> Array:
    """For each of `labels`, its place among `cells`; or else that of a cell of its group, taken in turn."""
    place = {label: i for i, label in enumerate(cells.labels.tolist())}
    partner = np.array([place.get(label, -1) for label in labels.tolist()])
    codes = Units.of(len(labels), groups).codes if cells.units.grouped else np.zeros(len(labels), int)
    for code in np.unique(codes[partner < 0]):
        own = partner[codes == code]
        usable = own[own >= 0] if own.max() >= 0 else np.arange(len(cells))
        partner[(codes == code) & (partner < 0)] = np.resize(usable, np.sum(own < 0))
    return partner


def _quick_efficiency(code: BellCode) -> float:
    """The cells seed their own simulation, so that its error averages out over subsets."""
    if not len(code.cells):
        return np.nan
    prior, seed = code.cells.axis, zlib.crc32(code.cells.preferred.tobytes())
    try:
        populations = code.population(), code.references(prior, code.scale(prior))[0]
        data, optimal = (
            code.bits(p, prior, stream(seed, "subset"), _SUBSET_TRIALS).bits for p in populations
        )
    except Unresolvable:
        return np.nan
    return data / optimal if optimal > 0 else np.nan
