from . import datasets, plot, simulate
from ._version import __version__
from .analysis.compare import compare
from .analysis.connectivity.development import develop
from .analysis.connectivity.members import optimal_weights
from .analysis.connectivity.score import score_connectivity
from .analysis.curves import fit_tuning
from .analysis.dispatch import infer, score
from .analysis.doses import fit_thresholds
from .analysis.filters import learn_filters
from .analysis.prior import estimate_prior
from .analysis.resample import bootstrap, jackknife
from .analysis.robust import design_connectivity, reconstruct_image
from .analysis.thresholds.design import design_thresholds
from .analysis.thresholds.infer import infer_thresholds
from .analysis.thresholds.score import score_thresholds
from .analysis.tuning.design import design_tuning
from .analysis.tuning.infer import infer_tuning
from .analysis.tuning.power import power
from .analysis.tuning.score import score_tuning
from .core.errors import InputError
from .core.results import summary, to_dict
from .io import inspect, load, load_connectivity, load_thresholds, load_tuning
from .io.results import load_result, save_result
from .reports.folder import report

__all__ = [
    "InputError",
    "__version__",
    "bootstrap",
    "compare",
    "datasets",
    "design_connectivity",
    "design_thresholds",
    "design_tuning",
    "develop",
    "estimate_prior",
    "fit_thresholds",
    "fit_tuning",
    "infer",
    "infer_thresholds",
    "infer_tuning",
    "inspect",
    "jackknife",
    "learn_filters",
    "load",
    "load_connectivity",
    "load_result",
    "load_thresholds",
    "load_tuning",
    "optimal_weights",
    "plot",
    "power",
    "reconstruct_image",
    "report",
    "save_result",
    "score",
    "score_connectivity",
    "score_thresholds",
    "score_tuning",
    "simulate",
    "summary",
    "to_dict",
]
