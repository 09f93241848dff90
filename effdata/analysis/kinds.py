"""The one table of the kinds of recording, and what each supplies to `score`, `infer` and `compare`.

A kind's modules are imported when it is first used, so that one kind does not wait for the others.
"""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from effdata.analysis.subsets import SubsetScorer


@dataclass(frozen=True)
class Fitter:
    """From raw trials to what a kind scores."""

    fit: Callable[..., xr.Dataset]
    arrays: Callable[[xr.Dataset], xr.Dataset]  # what figures draw of the fits


@dataclass(frozen=True)
class Kind:
    """The analyses of one kind. Their keyword-only arguments are the options that apply to it."""

    score: Callable[..., xr.Dataset]
    subset_scorer: Callable[..., SubsetScorer]
    infer: Callable[..., xr.Dataset] | None = None
    fitter: Fitter | None = None
    has_range: bool = True  # whether its prior is over one stimulus, and so takes --range


def _connectivity() -> Kind:
    from effdata.analysis.connectivity.score import score_connectivity, subset_scorer

    return Kind(score_connectivity, subset_scorer, has_range=False)


def _tuning() -> Kind:
    from effdata.analysis.curves import fit_arrays, fit_tuning
    from effdata.analysis.tuning.infer import infer_tuning
    from effdata.analysis.tuning.score import score_tuning
    from effdata.analysis.tuning.subsets import subset_scorer

    return Kind(score_tuning, subset_scorer, infer_tuning, Fitter(fit_tuning, fit_arrays))


def _thresholds() -> Kind:
    from effdata.analysis.doses import fit_arrays, fit_thresholds
    from effdata.analysis.thresholds.infer import infer_thresholds
    from effdata.analysis.thresholds.score import score_thresholds, subset_scorer

    return Kind(score_thresholds, subset_scorer, infer_thresholds, Fitter(fit_thresholds, fit_arrays))


KINDS: dict[str, Callable[[], Kind]] = {
    "connectivity": _connectivity,
    "tuning": _tuning,
    "thresholds": _thresholds,
}


def kind_of(recording: xr.Dataset) -> Kind:
    """The analyses for a loaded recording."""
    return KINDS[recording.attrs["kind"]]()
