"""The headline scores of any subset of the cells, for `compare`."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.subsets import SubsetScorer
from effdata.analysis.tuning.cells import Cells
from effdata.analysis.tuning.code import Code
from effdata.analysis.tuning.density import Comparison, density_exponents, distance_label, distance_name
from effdata.analysis.tuning.efficiency import checked_count
from effdata.analysis.tuning.likelihood import LABELS, Likelihood, Unfit
from effdata.analysis.tuning.prepare import Prepared, prepare
from effdata.analysis.tuning.regression import FEWEST, Relation
from effdata.analysis.tuning.replicates import equal_weights
from effdata.core.types import Array
from effdata.stats.resampling import Units, stream
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.information import Unresolvable

_SUBSET_TRIALS = 256
Powers = Callable[[Array], tuple[float, float, float]]  # cells -> density and width exponents, and distance


def subset_scorer(
    recording: xr.Dataset,
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    count: float | None = None,
) -> SubsetScorer:
    """Efficiency comes from fewer simulated trials than in `score`."""
    count = checked_count(count)
    data = prepare(recording, prior, range, period)
    cells, powers = data.cells, _exact(data.cells) if data.observed is None else _from_population(data)
    labels = {
        "efficiency": "Efficiency",
        "density_exponent": LABELS["density"],
        "width_exponent": LABELS["width"],
        distance_name(cells.axis): distance_label(cells.axis),
    }

    def score(index: Array) -> dict[str, float]:
        efficiency = _quick_efficiency(Code.of(cells.take(index), count))
        return dict(zip(labels, map(float, (efficiency, *powers(index))), strict=True))

    return SubsetScorer(
        cells.labels, cells.groups, score, labels, data.settings | {"count": count}, data.record
    )


def _exact(cells: Cells) -> Powers:
    family = PowerFamily(cells.axis)

    def powers(index: Array) -> tuple[float, float, float]:
        subset = cells.take(index)
        widths = Relation.of(subset, subset.width)
        n = len(widths.values)
        width = -widths.slope(cells.axis, equal_weights(n))[0] if n >= FEWEST else np.nan
        density = density_exponents(subset, family, equal_weights(len(subset)))[0]
        return density, width, Comparison(subset).distance(cells.axis)

    return powers


def _from_population(data: Prepared) -> Powers:
    """The likelihood also uses cells that have no usable fit. Each goes in and out with a usable one."""
    assert data.observed is not None
    try:
        fitted = Likelihood.of(data.observed, data.cells.axis)
    except Unfit as why:
        data.record.notes.append(f"Exponents are undefined: {why}.")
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


def _quick_efficiency(code: Code) -> float:
    """The cells seed their own simulation, so that its error averages out over subsets."""
    if not len(code.cells):
        return np.nan
    prior, seed = code.cells.axis, zlib.crc32(code.cells.preferred.tobytes())
    populations = code.population(), code.references(prior, code.scale(prior))[0]
    try:
        data, optimal = (
            code.bits(p, prior, stream(seed, "subset"), _SUBSET_TRIALS).bits for p in populations
        )
    except Unresolvable:
        return np.nan
    return data / optimal if optimal > 0 else np.nan
