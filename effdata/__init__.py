"""How close does a recorded population come to the best code that efficient-coding theory allows?

The names in `__all__` are the public interface. Each is imported on first use, so the command line starts fast.
"""

import importlib as _importlib
import typing as _typing

from effdata._version import __version__

_HOMES = {
    "InputError": "core.errors",
    "summary": "core.results",
    "to_dict": "core.results",
    "load": "io",
    "load_connectivity": "io",
    "load_tuning": "io",
    "load_thresholds": "io",
    "inspect": "io",
    "load_result": "io.netcdf",
    "save_result": "io.netcdf",
    "score": "analysis.dispatch",
    "infer": "analysis.dispatch",
    "score_connectivity": "analysis.connectivity.score",
    "score_tuning": "analysis.tuning.score",
    "score_thresholds": "analysis.thresholds.score",
    "infer_tuning": "analysis.tuning.infer",
    "infer_thresholds": "analysis.thresholds.infer",
    "fit_tuning": "analysis.curves",
    "fit_thresholds": "analysis.doses",
    "optimal_weights": "analysis.connectivity.family",
    "develop": "analysis.connectivity.development",
    "design_connectivity": "analysis.robust",
    "reconstruct_image": "analysis.robust",
    "design_tuning": "analysis.tuning.design",
    "design_thresholds": "analysis.thresholds.design",
    "estimate_prior": "analysis.prior",
    "learn_filters": "analysis.filters",
    "compare": "analysis.compare",
    "power": "analysis.tuning.power",
    "bootstrap": "analysis.resample",
    "jackknife": "analysis.resample",
    "report": "reports.folder",
}
_MODULES = ("datasets", "plot", "simulate")
__all__ = ["__version__", *_HOMES, *_MODULES]


def __getattr__(name: str) -> _typing.Any:
    if name in _MODULES:
        return _importlib.import_module(f"effdata.{name}")
    if name in _HOMES:
        return getattr(_importlib.import_module(f"effdata.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'effdata' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
