"""From whatever a user gives as `prior` to a distribution on the range or the circle in use."""

import difflib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from effdata.core.checks import check_positive
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.environment import distributions, forms
from effdata.environment.bins import discrete_prior, histogram_prior
from effdata.environment.discrimination import discrimination_prior
from effdata.environment.images import image_feature
from effdata.environment.orientations import measured_orientation_prior
from effdata.environment.prior import Prior, TabulatedPrior
from effdata.environment.smoothing import sample_prior
from effdata.environment.sound_priors import sound_prior
from effdata.environment.spatial_frequencies import spatial_frequency_prior
from effdata.environment.spec import FILE_KINDS, Spec, parse_spec
from effdata.environment.tables import density_file_prior, samples_file_prior

Limits = tuple[float, float]
_NAMES = (*forms.FORMS, "uniform")


def scalar_prior(
    spec: Any, *, range: Limits | None = None, period: float | None = None, tested_range: Limits | None = None
) -> Prior:
    """The prior that a SPEC, a frozen scipy distribution, an array of samples or another prior describes.

    `range` truncates it or, with a period, says where the circle starts. `tested_range` is used only by
    a prior that has no range of its own.
    """
    limits = _checked_range(range)
    period = None if period is None else check_positive("--period", period)
    if isinstance(spec, Prior):
        prior = spec
    elif isinstance(spec, str | os.PathLike):
        prior = _from_spec(parse_spec(os.fspath(spec)), limits, period, tested_range)
    elif distributions.is_distribution(spec):
        prior = distributions.distribution_prior(spec, distributions.describe(spec), period)
    else:
        prior = sample_prior(
            _as_samples(spec), label="given samples", unit="", period=period, record=Record()
        )
    if period is not None or prior.period is not None:
        return _on_circle(prior, limits, period or prior.period or np.nan)
    return prior if limits is None else _truncated(prior, *limits)


def _from_spec(spec: Spec, limits: Limits | None, period: float | None, tested: Limits | None) -> Prior:
    match spec.name:
        case "orientation":
            return forms.orientation_prior(spec, period)
        case "samples":
            return samples_file_prior(spec, period)
        case "density":
            return density_file_prior(spec, period)
        case "probabilities":
            return discrete_prior(spec, period)
        case "histogram":
            return histogram_prior(spec, period)
        case "images":
            record = Record()
            if image_feature(spec, period, record) == "orientation":
                return measured_orientation_prior(spec, period, record)
            return spatial_frequency_prior(spec, record)
        case "sounds":
            return sound_prior(spec)
        case "discrimination" | "choices":
            prior = discrimination_prior(spec, limits or tested, period)
            return _noting_tested(prior) if limits is None and (prior.low, prior.high) == tested else prior
        case "uniform" if not spec.options and period is not None:
            return _uniform(0, period, period)
        case name if name in forms.FORMS or (name == "uniform" and not spec.options):
            return _on_given_range(spec, limits, tested)
        case name if distributions.find_family(name) is not None:
            return distributions.distribution_prior(distributions.freeze(spec, period), spec.label, period)
    raise _unknown(spec)


def _on_given_range(spec: Spec, limits: Limits | None, tested: Limits | None) -> Prior:
    ends = limits or _checked_range(tested)
    if ends is None:
        raise InputError(f"The prior {spec.name} has no range of its own. Give one with --range LO HI.")
    prior = _uniform(*ends, None) if spec.name == "uniform" else forms.published_prior(spec, *ends)
    return prior if limits else _noting_tested(prior)


def _noting_tested(prior: Prior) -> Prior:
    prior.record.notes.append(
        f"The prior {prior.label} has no range of its own, so it was given that of the recording, "
        f"{prior.low:.4g} to {prior.high:.4g}. Scores depend on the range: set it with --range LO HI."
    )
    return prior


def _uniform(low: float, high: float, period: float | None) -> TabulatedPrior:
    if np.isinf(high - low):
        raise InputError("The prior uniform needs a finite --range.")
    record = Record(methods=[f"The prior was uniform from {low:g} to {high:g}."])
    knots = np.array([low, high], dtype=float)
    return TabulatedPrior(knots=knots, heights=np.ones(2), label="uniform", period=period, record=record)


def _truncated(prior: Prior, low: float, high: float) -> Prior:
    """A range can narrow a prior, but cannot give it probability where it has none."""
    start, end = max(low, prior.low), min(high, prior.high)
    if start >= end:
        raise InputError(
            f"--range {low:g} {high:g} lies outside the prior {prior.label}, which runs from {prior.low:g} "
            f"to {prior.high:g}{' ' + prior.unit if prior.unit else ''}. Check the units."
        )
    record = Record().extend(prior.record)
    if (start, end) != (low, high):
        record.notes.append(
            f"The prior {prior.label} covers only {start:.4g} to {end:.4g} of the range given."
        )
    if (start, end) == (prior.low, prior.high):
        return prior if record == prior.record else replace(prior, record=record)
    kept = float(prior.cdf(end) - prior.cdf(start))
    record.methods.append(f"It was truncated to {start:g} to {end:g}, which holds {100 * kept:.3g}% of it.")
    return replace(prior.between(start, end), record=record)


def _on_circle(prior: Prior, limits: Limits | None, period: float) -> Prior:
    """A circular prior from the start of `limits`, repeated if `period` is a multiple of its own."""
    if prior.period is None or not isinstance(prior, TabulatedPrior):
        raise InputError(
            f"The stimulus is circular (period {period:g}) but the prior {prior.label} is not. Use orientation, "
            "uniform, vonmises:kappa=...,loc=..., or samples: or density: of your own."
        )
    turns = round(period / prior.period)
    if turns < 1 or not np.isclose(turns * prior.period, period, rtol=1e-3):
        raise InputError(f"The prior {prior.label} has period {prior.period:g}, but the stimulus {period:g}.")
    if limits is not None and not np.isclose(limits[1] - limits[0], period, rtol=1e-3):
        raise InputError(
            f"On a circle, --range must span one period ({period:g}), not {limits[0]:g} to {limits[1]:g}. "
            "Leave it out."
        )
    start = prior.low if limits is None else limits[0]
    if start == prior.low and period == prior.period:
        return prior
    offsets = ((prior.knots - start) % prior.period + prior.period * np.arange(turns)[:, None]) / period
    shares = np.unique(np.clip(np.append(offsets, [0, 1]), 0, 1).round(12))
    moved = prior.at_knots(start + period * shares, period)
    record = Record().extend(prior.record)
    if turns > 1:
        record.notes.append(
            f"The prior's period of {prior.period:g} was repeated to fill the circle of {period:g}."
        )
    return replace(moved, record=record)


def _checked_range(limits: Any) -> Limits | None:
    if limits is None:
        return None
    try:
        low, high = (float(end) for end in ([] if isinstance(limits, str) else limits))
    except (TypeError, ValueError):
        raise InputError(f"--range takes two numbers, not {limits!r}.") from None
    if not low < high:
        raise InputError(
            f"--range needs its lower end first, and two different ends; it was {low:g} {high:g}."
        )
    return low, high


def _as_samples(values: Any) -> Any:
    try:
        samples: Any = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).squeeze()
    except (TypeError, ValueError):
        samples = np.zeros(())
    if samples.ndim != 1:
        given = f"an array of shape {samples.shape}" if samples.ndim else f"a {type(values).__name__}"
        raise InputError(
            "A prior over one stimulus is a SPEC, a frozen scipy distribution such as scipy.stats.norm(0, 1), "
            f"or a one-dimensional array of samples; this is {given}."
        )
    return samples


def _unknown(spec: Spec) -> InputError:
    if spec.name in ("natural-images", "covariance"):
        return InputError(
            f"The prior {spec.name} describes many inputs and suits connectivity only. For one stimulus, use "
            f"{', '.join(_NAMES)}, a scipy distribution, samples:FILE or density:FILE."
        )
    if Path(spec.text).suffix or os.sep in spec.text:
        return InputError(
            f"Say what {spec.text} holds by putting one of these before it: "
            + " ".join(f"{kind}:" for kind in FILE_KINDS if kind != "covariance")
        )
    close = difflib.get_close_matches(spec.name, [*_NAMES, "norm", "lognorm", "laplace", "expon", "gamma"], 1)
    return InputError(
        f"There is no prior called '{spec.name}'.{f' Did you mean {close[0]}?' if close else ''} Use "
        f"{', '.join(_NAMES)}, a scipy distribution such as norm:loc=0,scale=1, samples:FILE or density:FILE."
    )
