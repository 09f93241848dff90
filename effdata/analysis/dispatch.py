"""`score` and `infer` for any recording: fit raw trials if need be, then run the analysis of its kind."""

import difflib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import xarray as xr

from effdata.analysis.kinds import kind_of
from effdata.analysis.subsets import SubsetScorer
from effdata.core.attrs import get_attr, set_attr
from effdata.core.checks import check_sampling
from effdata.core.errors import InputError
from effdata.core.options import FittingOptions, InferOptions, ScoreOptions, SourceOptions
from effdata.core.parameters import PARAMETERS
from effdata.core.public import public
from effdata.io import load


@public
def score(
    recording: Any,
    prior: Any,
    *,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    **options: Unpack[ScoreOptions],
) -> xr.Dataset:
    """Score a recording against the best code for the stimulus statistics `prior`.

    Raw trials are fitted first. An option that does not apply to the kind of recording is refused.

    Parameters
    ----------
    recording : xarray.Dataset, path, table or array
        A recording from a loader, or anything that `load` reads.

    Returns
    -------
    xarray.Dataset
        A result: the finding, a row for each metric, and the arrays that its figures draw.

    Examples
    --------
    >>> cells = effdata.simulate.threshold_population(n_cells=30)
    >>> result = effdata.score(cells, "laplace", resamples=0)
    >>> 0.9 < effdata.summary(result).loc["efficiency", "value"] < 1
    np.True_

    A file or a table needs one call:

    >>> table = {"log_ec50": [-7.1, -6.4, -6.0, -5.2, -4.6]}
    >>> prior = "loguniform:a=1e-8,b=1e-4"
    >>> effdata.score(table, prior, columns={"threshold": "log_ec50"}, log_values=10, resamples=0).n_cells
    5
    """
    check_sampling(resamples, seed, jobs)
    recording, rest = fitted(recording, options)
    return _run(kind_of(recording).score, recording, prior, resamples=resamples, seed=seed, jobs=jobs, **rest)


@public
def infer(
    recording: Any, *, resamples: int = 1000, seed: int = 0, jobs: int = 1, **options: Unpack[InferOptions]
) -> xr.Dataset:
    """The stimulus distribution under which tuning curves or thresholds would be optimal.

    Raw trials are fitted first. An option that does not apply to the kind of recording is refused.

    Parameters
    ----------
    recording : xarray.Dataset, path, table or array
        A recording from a loader, or anything that `load` reads.

    Returns
    -------
    xarray.Dataset
        A result with the implied priors and their bands.

    Examples
    --------
    >>> cells = effdata.simulate.threshold_population(n_cells=30)
    >>> result = effdata.infer(cells, resamples=0)
    >>> "infomax_prior" in result
    True
    """
    check_sampling(resamples, seed, jobs)
    recording, rest = fitted(recording, options)
    if (analysis := kind_of(recording).infer) is None:
        kind = recording.attrs["kind"]
        raise InputError(f"infer takes tuning curves or thresholds, and this is {kind}. Use score.")
    return _run(analysis, recording, resamples=resamples, seed=seed, jobs=jobs, **rest)


def subset_scorer(recording: xr.Dataset, prior: Any, **options: Any) -> SubsetScorer:
    """The fast scorer of subsets of cells, for a fitted recording of any kind."""
    function = kind_of(recording).subset_scorer
    return function(recording, prior, **_applicable(function, recording, options))


def fitted(source: Any, options: Mapping[str, Any]) -> tuple[xr.Dataset, dict[str, Any]]:
    """The recording, read and, if it is raw trials, fitted; and the options that are left for the analysis."""
    rest = {name: value for name, value in options.items() if value is not None}
    reading, choices = (
        {name: rest.pop(name) for name in step.__annotations__ if name in rest}
        for step in (SourceOptions, FittingOptions)
    )
    if "period" in reading and isinstance(source, xr.Dataset):  # it has been read, and keeps its own values
        rest["period"] = reading.pop("period")
    return _with_fits(load(source, **reading), choices, rest.get("period")), rest


def _with_fits(recording: xr.Dataset, choices: dict[str, Any], period: float | None) -> xr.Dataset:
    fitter = kind_of(recording).fitter
    if fitter is None or "response" not in recording:
        if choices:
            raise InputError(f"--{next(iter(choices))} is for raw trials, and this recording has none.")
        return recording
    if not (recording.attrs.get("unfitted") or choices):
        return recording
    if "period" in _keywords(fitter.fit):
        choices["period"] = period
    recording = fitter.fit(recording, **_applicable(fitter.fit, recording, choices))
    given = {name: value for name, value in choices.items() if value is not None}
    set_attr(recording, "fitting", given | get_attr(recording, "fitting"))
    return recording


def _run(
    analysis: Callable[..., xr.Dataset], recording: xr.Dataset, *arguments: Any, **options: Any
) -> xr.Dataset:
    result = analysis(recording, *arguments, **_applicable(analysis, recording, options))
    result = result.assign({name: values for name, values in recording.items() if _is_sketch(values)})
    if "fitting" in recording.attrs and (fitter := kind_of(recording).fitter):
        result = result.assign(fitter.arrays(recording))
        set_attr(result, "settings", get_attr(recording, "fitting") | get_attr(result, "settings"))
    return result


def _is_sketch(values: xr.DataArray) -> bool:
    """Whether a reader kept this variable for a figure of how raw data became the recording."""
    return bool(values.dims) and all(str(dim).startswith("raw_") for dim in values.dims)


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
        if name not in known and name not in PARAMETERS:
            close = ["effdata.report"] if name == "out" else difflib.get_close_matches(name, PARAMETERS, 1)
            raise InputError(f"There is no option {name}." + "".join(f" Did you mean {c}?" for c in close))
        if name not in known:
            flags = ", ".join(f"--{option.replace('_', '-')}" for option in known)
            raise InputError(
                f"--{name.replace('_', '-')} does not apply to {kind}. Leave it out, or set --kind if the "
                f"file holds something else. These apply: {flags}."
            )
    return given
