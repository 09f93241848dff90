"""Fitting the published forms by least squares: power laws on the logarithm, so that every decade counts."""

import numpy as np
from scipy import optimize, special

from effdata.core.types import Array
from effdata.environment.forms import cardinal_peaks

SEARCH_LIMITS = {"exponent": (0.01, 12.0), "depth": (-100.0, 2.0)}
_CORNER_REACH = np.log([1e-9, 1e2])  # how far below and above the data the corner may go


def fit_form(name: str, stimulus: Array, heights: Array) -> dict[str, float]:
    """The parameters of `FORMS[name]` that best describe an unnormalised density."""
    if name == "orientation":
        return {"depth": _fit_depth(stimulus, heights)}
    scale, corner, exponent = _fit_power_law(stimulus, heights)
    if name == "speed":
        return {"slope": 1 / scale, "exponent": exponent, "floor": corner**exponent / scale}
    return {"corner": corner, "exponent": exponent}


def _fit_depth(degrees: Array, heights: Array) -> float:
    def error(depth: float) -> float:
        form = cardinal_peaks(degrees, depth)
        return float(np.sum((heights / heights.mean() - form / form.mean()) ** 2))

    return float(optimize.minimize_scalar(error, bounds=SEARCH_LIMITS["depth"], options={"xatol": 1e-8}).x)


def _fit_power_law(stimulus: Array, heights: Array) -> tuple[float, float, float]:
    """Scale, corner and exponent of `scale / (corner^exponent + stimulus^exponent)`."""
    lowest = stimulus[stimulus > 0].min()
    x, y = np.log(np.maximum(stimulus, 1e-300)), np.log(heights)
    span = np.array([np.log(lowest), x.max()])

    def log_scales(log_corner: Array, exponent: Array) -> Array:
        return y + np.logaddexp(exponent * log_corner, exponent * x)

    def residuals(parameters: Array) -> Array:
        scales = log_scales(*parameters)
        return scales - scales.mean()

    def jacobian(parameters: Array) -> Array:
        log_corner, exponent = parameters
        flat = special.expit(exponent * (log_corner - x))
        slopes = np.column_stack([exponent * flat, flat * log_corner + (1 - flat) * x])
        return slopes - slopes.mean(axis=0)

    corners, exponents = np.linspace(span[0] - 2, span[1], 9), np.geomspace(0.3, 6, 9)
    errors = log_scales(corners[:, None, None], exponents[:, None]).var(axis=-1)
    i, j = np.unravel_index(errors.argmin(), errors.shape)
    bounds = np.column_stack([span + _CORNER_REACH, SEARCH_LIMITS["exponent"]])
    log_corner, exponent = optimize.least_squares(
        residuals, [corners[i], exponents[j]], jacobian, bounds, gtol=1e-10
    ).x
    scale = np.exp(log_scales(log_corner, exponent).mean())
    negligible = stimulus.min() > 0 and exponent * (log_corner - span[0]) < np.log(1e-4)
    return float(scale), 0.0 if negligible else float(np.exp(log_corner)), float(exponent)
