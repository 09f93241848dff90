"""`score` and `infer` for any recording: fit raw trials if need be, then run the analysis of its kind."""

import importlib
import inspect
from collections.abc import Callable
from typing import Any

import xarray as xr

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
    return _run("score", recording, prior, resamples=resamples, seed=seed, jobs=jobs, **options)


def infer(
    recording: Any, *, resamples: int = 1000, seed: int = 0, jobs: int = 1, **options: Any
) -> xr.Dataset:
    """The stimulus distribution under which tuning curves or thresholds would be optimal.

    `options` are those of `infer_tuning` or `infer_thresholds` and, for raw trials, those of the fit.
    """
    return _run("infer", recording, resamples=resamples, seed=seed, jobs=jobs, **options)


def subset_scorer(recording: xr.Dataset, prior: Any, **options: Any) -> SubsetScorer:
    """The fast scorer of subsets of cells, for a fitted recording of any kind."""
    kind = recording.attrs["kind"]
    function = importlib.import_module(f"effdata.analysis.{kind}.score").subset_scorer
    return function(recording, prior, **_applicable(function, kind, options))


def fitted(recording: Any, options: dict[str, Any]) -> xr.Dataset:
    """The recording, with curves fitted if it is raw trials. Takes the fitting options out of `options`."""
    recording = load(recording)
    kind = recording.attrs["kind"]
    choices = {name: value for name in FITTING_OPTIONS if (value := options.pop(name, None)) is not None}
    if kind == "connectivity" or "response" not in recording:
        if choices:
            raise InputError(f"--{next(iter(choices))} is for raw trials, and this recording has none.")
        return recording
    if not (recording.attrs.get("unfitted") or choices):
        return recording
    fit = getattr(_fitter(kind), f"fit_{kind}")
    if kind == "tuning":
        choices["period"] = options.get("period")
    recording = fit(recording, **_applicable(fit, kind, choices))
    set_attr(recording, "fitting", {name: value for name, value in choices.items() if value is not None})
    return recording


def _fitter(kind: str) -> Any:
    return importlib.import_module(f"effdata.analysis.{'curves' if kind == 'tuning' else 'doses'}")


def _run(analysis: str, recording: Any, *arguments: Any, **options: Any) -> xr.Dataset:
    check_sampling(options["resamples"], options["seed"], options["jobs"])
    recording = fitted(recording, options)
    kind = recording.attrs["kind"]
    if (analysis, kind) == ("infer", "connectivity"):
        raise InputError("infer takes tuning curves or thresholds, and this is connectivity. Use score.")
    function = getattr(importlib.import_module(f"effdata.analysis.{kind}.{analysis}"), f"{analysis}_{kind}")
    result = function(recording, *arguments, **_applicable(function, kind, options))
    if "fitting" in recording.attrs:
        result = result.assign(_fitter(kind).fit_arrays(recording))
        set_attr(result, "settings", get_attr(recording, "fitting") | get_attr(result, "settings"))
    return result


def _applicable(function: Callable[..., Any], kind: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options that have a value. One that `function` does not take is refused, never ignored."""
    parameters = inspect.signature(function).parameters
    known = [name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in known:
            flags = ", ".join(f"--{option.replace('_', '-')}" for option in known)
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to {kind}. Leave it out, or set --kind if the "
                f"file holds something else. These apply: {flags}."
            )
    return given
