"""From raw trials to tuning curves."""

from effdata.analysis.curves.fit import fit_arrays, fit_tuning

__all__ = ["fit_arrays", "fit_tuning"]
