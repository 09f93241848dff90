"""Priors that give a probability to each of some values, or to each bin of a histogram."""

import re
from dataclasses import dataclass, replace

import numpy as np

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.environment.files import (
    TABLE_OPTIONS,
    choose_columns,
    open_file,
    read_rows,
    unit_of,
)
from effdata.environment.prior import TabulatedPrior
from effdata.environment.spec import Spec
from effdata.environment.tables import STIMULUS, check_covers_circle, checked_weights, weights_table
from effdata.formats import Contents, Table
from effdata.formats.variables import find_variable

_WEIGHT = r"probabilit(y|ies)|probs?|p|prior|(bin[ _]?)?counts?|n|weights?|hist(ogram)?|values"
_DISCRETE = {"stimulus": STIMULUS, "probability": _WEIGHT}
_COUNT = {"count": f"{_WEIGHT}|density|pdf"}
_SIDES = {
    "left": r"(bin[ _]?)?(left|low(er)?|start|from|min)",
    "right": r"(bin[ _]?)?(right|high|upper|end|to|max)",
}
_CENTRE = {"stimulus": rf"{STIMULUS}|(bin[ _]?)?(cent(re|er)s?|mids?)"}
_EDGES = ("edges", "bin_edges", "binedges", "breaks")
_RISER = 1e-5  # the share of a bin over which the density passes from one step to the next


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BinnedPrior(TabulatedPrior):
    """A density that is flat within each bin. `values` stand for the bins, and repeat every `own_period`."""

    values: Array
    weights: Array
    own_period: float | None

    @property
    def levels(self) -> tuple[Array, Array]:
        values, weights = self.values, self.weights
        if self.own_period:
            turns = np.arange(round((self.high - self.low) / self.own_period))[:, None]
            values = (
                values + self.own_period * (turns - np.floor((values - self.low) / self.own_period))
            ).ravel()
            weights = np.tile(weights, len(turns))
        kept = np.argsort(values)
        kept = kept[(values[kept] >= self.low) & (values[kept] <= self.high)]
        if not weights[kept].any():
            raise InputError(
                f"The prior {self.label} has no value from {self.low:g} to {self.high:g}. Widen --range."
            )
        return values[kept], weights[kept] / weights[kept].sum()


def discrete_prior(spec: Spec, period: float | None) -> BinnedPrior:
    """Values with probabilities. As a density, each is spread over the stimuli that are nearest to it."""
    spec.allow([*_DISCRETE, "period", *TABLE_OPTIONS])
    table, at, of = weights_table(spec, _DISCRETE)
    values, weights = checked_weights(table.numbers(at), table.numbers(of), table, spec, "probability")
    period = spec.period(period)
    if period is not None:
        check_covers_circle(values, period, spec)
        if np.isclose(values[-1], values[0] + period, rtol=0, atol=1e-3 * period):
            raise InputError(
                f"{table.name} lists both {values[0]:g} and {values[-1]:g}, which are one stimulus on a circle "
                f"of {period:g}. Keep one row, with the whole of its probability."
            )
    total = weights.sum()
    if np.any(weights % 1) and not np.isclose(total, [1, 100], rtol=0.02).any():
        table.record.notes.append(
            f"The probabilities in {table.name} add up to {total:.4g}, and were scaled to 1."
        )
    table.record.methods.append(
        f"The prior gave each of {len(values):,} stimulus values the probability listed in {table.name}. Where a "
        "density was needed, each probability was spread evenly up to halfway to the neighbouring values."
    )
    edges = _edges_around(values, period)
    prior = _binned(spec, edges, values, weights, unit_of(table, at, spec), period, table.record)
    return replace(prior, discrete=True)


def histogram_prior(spec: Spec, period: float | None) -> BinnedPrior:
    """Counts in bins, which are given by a range, a list of edges, two columns of edges, or their centres."""
    spec.allow(
        [*_COUNT, "low", "high", "spacing", "edges", *_SIDES, *_CENTRE, "density", "period", *TABLE_OPTIONS]
    )
    period = spec.period(period)
    table, edges, counts, unit = _read_bins(spec, open_file(spec))
    if not (np.isfinite(edges).all() and np.all(np.diff(edges) > 0)):
        raise InputError(f"The bin edges of the prior {spec.label} must be finite, and rise.")
    if not np.all(np.isfinite(counts) & (counts >= 0)):
        raise InputError(f"{table.name} has a missing or negative count. Write 0 for an empty bin.")
    widths, is_density = np.diff(edges), spec.switch("density")
    if is_density is None and np.ptp(widths) > 0.01 * widths.mean():
        is_density = _is_density(counts, widths, spec)
    if period is not None:
        if not np.isclose(edges[-1] - edges[0], period, rtol=1e-3):
            raise InputError(
                f"The bins of the prior {spec.label} run from {edges[0]:g} to {edges[-1]:g}, which is not one "
                f"period of {period:g}. If it has a period of its own, add it: {spec.adding('period=180')}"
            )
        edges = np.append(edges[:-1], edges[0] + period)
    table.record.methods.append(
        f"The prior was the histogram of {'densities' if is_density else 'totals'} in {table.name}: "
        f"{len(counts):,} bins from {edges[0]:g} to {edges[-1]:g}, flat within each."
    )
    centres = (edges[:-1] + edges[1:]) / 2
    return _binned(
        spec, edges, centres, counts * widths if is_density else counts, unit, period, table.record
    )


def _read_bins(spec: Spec, contents: Contents) -> tuple[Table, Array, Array, str]:
    """The table of counts, the edges of their bins, the counts, and the unit of the edges."""
    ways = [
        way
        for way in (("low", "high", "spacing"), ("edges",), _SIDES, _CENTRE)
        if set(way) & set(spec.options)
    ]
    if len(ways) > 1:
        raise InputError(f"The prior {spec.label} gives its bins in more than one way. Keep one.")
    ranged = bool(ways) and "low" in ways[0]
    names = [spec.options["edges"]] if "edges" in spec.options else () if ways else _EDGES
    listed = next((key for name in names if (key := find_variable(contents.lists(), name))), None)
    edge_list = contents.table_of_lists([listed]) if listed else None
    contents.items.pop(listed or "", None)
    table = read_rows(spec, _COUNT if ranged or listed else _COUNT | _CENTRE | _SIDES, contents)
    if ranged:
        counts = table.numbers(*choose_columns(table, spec, _COUNT))
        return table, _equal_bins(spec, len(counts)), counts, spec.options.get("unit", "")
    if edge_list or any(table.find(name) is not None for name in names) or "edges" in spec.options:
        return table, *_listed_bins(spec, table, edge_list)
    if table.frame.shape[1] == 1:
        raise InputError(
            f"{table.name} does not say where its {len(table.frame):,} bins lie. If they are equal, give the "
            f"outer edges: {spec.adding('low=LO,high=HI')}"
        )
    if _has_sides(spec, table):
        columns = choose_columns(table, spec, _SIDES | _COUNT)
        left, right, counts = np.array([table.numbers(c) for c in columns])[
            :, np.argsort(table.numbers(columns[0]))
        ]
        if not np.all(np.abs(left[1:] - right[:-1]) <= 0.01 * (right - left)[1:]):
            raise InputError(
                f"Each bin of {table.name} must begin where another ends. List empty bins with a count of 0."
            )
        return table, np.append(left, right[-1]), counts, unit_of(table, columns[0], spec)
    at, of = choose_columns(table, spec, _CENTRE | _COUNT)
    centres, counts = checked_weights(table.numbers(at), table.numbers(of), table, spec, "count")
    table.record.notes.append(
        f"Column {table.heading(at)} of {table.name} was read as the centres of the bins."
    )
    steps = np.diff(centres) / np.diff(centres).min()
    if steps.max() > 1.5 and np.allclose(steps, steps.round(), atol=0.01) and not _in_octaves(centres):
        table.record.notes.append(
            f"{table.name} seems to skip bins, and their neighbours were widened to fill the gaps. "
            "List empty bins with a count of 0."
        )
    return table, _edges_around(centres, None), counts, unit_of(table, at, spec)


def _has_sides(spec: Spec, table: Table) -> bool:
    if "stimulus" in spec.options:
        return False
    return any(
        side in spec.options or any(re.fullmatch(usual, str(c), re.I) for c in table.frame)
        for side, usual in _SIDES.items()
    )


def _equal_bins(spec: Spec, count: int) -> Array:
    logarithmic = spec.choice("spacing", ("linear", "log")) == "log"
    low, high = spec.positive("low") if logarithmic else spec.number("low"), spec.number("high")
    if not low < high:
        raise InputError(
            f"The prior {spec.label} needs both low= and high=, the outer edges of its bins, low first."
        )
    return (np.geomspace if logarithmic else np.linspace)(low, high, count + 1)


def _listed_bins(spec: Spec, table: Table, edge_list: Table | None) -> tuple[Array, Array, str]:
    """Edges that are one more than the counts: a list of their own, or a column beside a shorter one."""
    if edge_list:
        (at,), (of,) = edge_list.frame, choose_columns(table, spec, _COUNT)
    else:
        at, of = choose_columns(table, spec, {"edges": "|".join(_EDGES)} | _COUNT)
    edges, counts = (edge_list or table).numbers(at), table.numbers(of)
    counts = counts[:-1] if len(counts) == len(edges) and np.isnan(counts[-1]) else counts
    if len(edges) != len(counts) + 1:
        raise InputError(
            f"{table.name} has {len(edges):,} edges for {len(counts):,} counts, and needs one edge more than "
            "counts. Name centres with stimulus=NAME, or give equal bins with low=LO,high=HI."
        )
    return edges, counts, unit_of(edge_list or table, at, spec)


def _is_density(counts: Array, widths: Array, spec: Spec) -> bool:
    """Whether unequal bins hold densities, which integrate to 1, or totals, which are whole or add up to 1."""
    density = bool(np.isclose(counts @ widths, 1, rtol=0.005))
    if density == (not np.any(counts % 1) or np.isclose(counts.sum(), [1, 100], rtol=0.005).any()):
        raise InputError(
            f"The bins of the prior {spec.label} differ in width, and its numbers could be totals or densities. "
            "Add density=no for totals, or density=yes for heights per stimulus unit."
        )
    return density


def _edges_around(values: Array, period: float | None) -> Array:
    """Halfway between values, in octaves if they are spaced so. Values of one sign keep their bins there."""
    if period is None and _in_octaves(values):
        return np.exp(_halfway(np.log(values), None))
    edges = _halfway(values, period)
    return np.maximum(edges, 0) if period is None and values[0] > 0 else edges


def _halfway(values: Array, period: float | None) -> Array:
    before, after = (
        (values[-1] - period, values[0] + period) if period else 2 * values[[0, -1]] - values[[1, -2]]
    )
    padded = np.r_[before, values, after]
    return (padded[:-1] + padded[1:]) / 2


def _in_octaves(values: Array) -> bool:
    if values[0] <= 0 or len(values) < 3:
        return False
    ratios, steps = np.diff(np.log(values)), np.diff(values)
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean() / 2)


def _binned(
    spec: Spec, edges: Array, values: Array, weights: Array, unit: str, period: float | None, record: Record
) -> BinnedPrior:
    widths = np.diff(edges)
    heights = np.repeat(weights / widths, 2)
    knots = np.column_stack([edges[:-1] + _RISER * widths, edges[1:] - _RISER * widths]).ravel()
    ends = heights[[0, -1]] if period is None else np.full(2, heights[[0, -1]].mean())
    return BinnedPrior(
        knots=np.r_[edges[0], knots, edges[-1]],
        heights=np.r_[ends[0], heights, ends[1]],
        values=values,
        weights=weights,
        own_period=period,
        label=spec.label,
        unit=unit,
        period=period,
        log_axis=bool(period is None and edges[0] > 0 and widths[-1] > 10 * widths[0]),
        record=record,
    )
