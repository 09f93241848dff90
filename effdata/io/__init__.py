"""Files and objects to recordings, and results to and from disk."""

from effdata.io.inspection import inspect
from effdata.io.loaders import load, load_connectivity, load_thresholds, load_tuning

__all__ = ["inspect", "load", "load_connectivity", "load_thresholds", "load_tuning"]
