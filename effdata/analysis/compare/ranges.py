"""One unit and one range of stimuli for all the conditions."""

import math
from contextlib import suppress
from typing import Any

import xarray as xr

from effdata.analysis.axis import in_unit, prior_for
from effdata.analysis.dispatch import subset_scorer
from effdata.analysis.kinds import kind_of
from effdata.analysis.subsets import SubsetScorer
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.formats.units import unit_factor

_MOST_NARROWINGS = 5


def in_one_unit(named: dict[str, xr.Dataset], record: Record) -> dict[str, xr.Dataset]:
    """The recordings in the unit of the first that has one."""
    units = {name: each.attrs["units"] for name, each in named.items() if each.attrs.get("units")}
    unit, converted = next(iter(units.values()), ""), {}
    for name, own in units.items():
        if (factor := unit_factor(own, unit)) is None:
            record.doubts.append(
                f"{name} is in {own}, which cannot be converted to {unit}, so the values were compared as they "
                "are. If they are not on one scale, convert them or correct --unit."
            )
        elif factor != 1:
            converted[name] = in_unit(named[name], unit)
            period = named[next(iter(units))].attrs.get("period")
            if period and math.isclose(converted[name].attrs.get("period") or 0, period, rel_tol=1e-3):
                converted[name].attrs["period"] = period  # 6.2832 rad is meant as 360 deg
            record.notes.append(
                f"{name} was converted from {own} to {unit}. A prior with no unit of its own, and its --range, "
                f"are taken to be in {unit}."
            )
    return named | converted


def on_one_range(parts: dict[str, xr.Dataset], spec: Any, options: dict[str, Any]) -> dict[str, SubsetScorer]:
    """Each recording's scorer, all over the same stimuli, so that the range cannot pass for a difference.

    A kind may move the range to suit a recording: out to reach its cells where the prior has no end, and in to
    whole steps of a grid of tested values. So we take the widest, and then the narrowest until all agree.
    """

    def scorers(span: Any, fixed: bool = False) -> dict[str, SubsetScorer]:
        made = {}
        for name, recording in parts.items():
            recording = recording.assign_attrs(range_is_fixed=1) if fixed else recording
            try:
                made[name] = subset_scorer(recording, spec, **options | {"range": span})
            except InputError as error:
                raise InputError(f"{name}: {error}" if len(parts) > 1 else str(error)) from error
        return made

    span = options.get("range")
    if span is None and len(parts) > 1 and kind_of(next(iter(parts.values()))).has_range:
        span = _common_range(list(parts.values()), spec, options.get("period"))
    first = made = scorers(span)
    if len(ranges := _ranges(made)) < 2:
        return made
    span = widest = min(low for low, _ in ranges), max(high for _, high in ranges)
    with suppress(InputError):  # narrowing can leave a recording without cells
        for _ in range(_MOST_NARROWINGS):
            if len(ranges := _ranges(made := scorers(span))) == 1:
                return _noting(made, first, "which suits the values tested in every condition")
            span = max(low for low, _ in ranges), min(high for _, high in ranges)
    why = "although its ends cut through steps of some conditions' tested values, which can bias their scores"
    return _noting(scorers(widest, fixed=True), first, why)


def _ranges(scorers: dict[str, SubsetScorer]) -> set[tuple[float, float]]:
    return {tuple(scorer.settings.get("range") or ()) for scorer in scorers.values()}


def _noting(
    scorers: dict[str, SubsetScorer], first: dict[str, SubsetScorer], why: str
) -> dict[str, SubsetScorer]:
    own = "; ".join(f"{low:.4g} to {high:.4g}" for low, high in sorted(_ranges(first)))
    for scorer in scorers.values():
        low, high = scorer.settings["range"]
        scorer.record.notes.append(
            f"Alone, the conditions would have different ranges ({own}). All were scored from {low:.4g} to "
            f"{high:.4g}, {why}. Set another with --range LO HI."
        )
    return scorers


def _common_range(
    recordings: list[xr.Dataset], spec: Any, period: float | None
) -> tuple[float, float] | None:
    """The span of the recordings' ranges, where the prior takes its range from each recording."""
    priors = [prior_for(recording, spec, Record(), period=period)[1] for recording in recordings]
    ranges = {(prior.low, prior.high) for prior in priors}
    return None if len(ranges) == 1 else (min(low for low, _ in ranges), max(high for _, high in ranges))
