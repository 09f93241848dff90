"""`score` and `infer` for any recording: fit raw trials if need be, then run the analysis of its kind."""

import inspect
from collections.abc import Callable
from typing import Any

import xarray as xr

from effdata.analysis.kinds import kind_of
from effdata.analysis.subsets import SubsetScorer
from effdata.core.attrs import get_attr, set_attr
from effdata.core.checks import check_sampling
from effdata.core.errors import InputError
from effdata.io import load

FITTING_OPTIONS = ("curve", "hill", "baseline")


def score(
    recording: Any, prior: Any, *, resamples: int = 1000, seed: int = 0, jobs: int = 1, **options: Any
) -> xr.Dataset:
    """Score a recording against the best code for the stimulus statistics `prior`.

    `recording` is a dataset from a loader, or anything that `load` reads with no options. `options` are
    those of `score_connectivity`, `score_tuning` or `score_thresholds` and, for raw trials, those of
    `fit_tuning` or `fit_thresholds`. ``resamples=0`` gives point values only.
    One `seed` gives one answer for any number of `jobs`.
    """
    check_sampling(resamples, seed, jobs)
    recording = fitted(recording, options)
    return _run(
        kind_of(recording).score, recording, prior, resamples=resamples, seed=seed, jobs=jobs, **options
    )


def infer(
    recording: Any, *, resamples: int = 1000, seed: int = 0, jobs: int = 1, **options: Any
) -> xr.Dataset:
    """The stimulus distribution under which tuning curves or thresholds would be optimal.

    `options` are those of `infer_tuning` or `infer_thresholds` and, for raw trials, those of the fit.
    """
    check_sampling(resamples, seed, jobs)
    recording = fitted(recording, options)
    if (analysis := kind_of(recording).infer) is None:
        kind = recording.attrs["kind"]
        raise InputError(f"infer takes tuning curves or thresholds, and this is {kind}. Use score.")
    return _run(analysis, recording, resamples=resamples, seed=seed, jobs=jobs, **options)


def subset_scorer(recording: xr.Dataset, prior: Any, **options: Any) -> SubsetScorer:
    """The fast scorer of subsets of cells, for a fitted recording of any kind."""
    function = kind_of(recording).subset_scorer
    return function(recording, prior, **_applicable(function, recording, options))


def fitted(recording: Any, options: dict[str, Any]) -> xr.Dataset:
    """The recording, with curves fitted if it is raw trials. Takes the fitting options out of `options`."""
    recording = load(recording)
    fitter = kind_of(recording).fitter
    choices = {name: value for name in FITTING_OPTIONS if (value := options.pop(name, None)) is not None}
    if fitter is None or "response" not in recording:
        if choices:
            raise InputError(f"--{next(iter(choices))} is for raw trials, and this recording has none.")
        return recording
    if not (recording.attrs.get("unfitted") or choices):
        return recording
    if "period" in _keywords(fitter.fit):
        choices["period"] = options.get("period")
    recording = fitter.fit(recording, **_applicable(fitter.fit, recording, choices))
    set_attr(recording, "fitting", {name: value for name, value in choices.items() if value is not None})
    return recording


def _run(
    analysis: Callable[..., xr.Dataset], recording: xr.Dataset, *arguments: Any, **options: Any
) -> xr.Dataset:
    result = analysis(recording, *arguments, **_applicable(analysis, recording, options))
    if "fitting" in recording.attrs and (fitter := kind_of(recording).fitter):
        result = result.assign(fitter.arrays(recording))
        set_attr(result, "settings", get_attr(recording, "fitting") | get_attr(result, "settings"))
    return result


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters
    return [name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]


def _applicable(
    function: Callable[..., Any], recording: xr.Dataset, options: dict[str, Any]
) -> dict[str, Any]:
    """The options that have a value. One that `function` does not take is refused, never ignored."""
    kind, known = recording.attrs["kind"], _keywords(function)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in known:
            flags = ", ".join(f"--{option.replace('_', '-')}" for option in known)
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to {kind}. Leave it out, or set --kind if the "
                f"file holds something else. These apply: {flags}."
            )
    return given
