"""A prior by itself: its density with a band, the published form fitted to it, and a table to reuse."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import entr

from effdata.core.checks import check_sampling
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.core.wording import number, percent
from effdata.environment import Prior, scalar_prior
from effdata.environment.estimate import EstimatedPrior
from effdata.environment.fitting import SEARCH_LIMITS, fit_form
from effdata.environment.forms import FORMS
from effdata.environment.prior import TabulatedPrior
from effdata.stats.parallel import chunks, parallel_map
from effdata.stats.resampling import percentile_interval, stream

_FEW_UNITS = 30
_POOR_FIT = 0.8
_QUANTILES = (np.arange(2000) + 0.5) / 2000
_LABELS = {
    "corner": "Corner frequency",
    "exponent": "Exponent",
    "slope": "Slope of the threshold",
    "floor": "Floor of the threshold",
    "depth": "Depth of the oblique troughs",
    "median": "Median",
    "entropy": "Differential entropy",
}


@public
def estimate_prior(
    prior: Any,
    *,
    range: tuple[float, float] | None = None,
    period: float | None = None,
    resamples: int = 1000,
    seed: int = 0,
    jobs: int = 1,
) -> xr.Dataset:
    """Estimate a prior and, if it comes from images, sounds or thresholds, fit its published form.

    Intervals resample the images, sounds, thresholds or samples.

    Returns
    -------
    xarray.Dataset
        A result with `prior_density` and its band. Its report includes prior.csv, which `density:` reads.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(20, 3, size=500)
    >>> result = effdata.estimate_prior(samples, resamples=0)
    >>> round(result["value"].sel(metric="median").item())
    20
    """
    check_sampling(resamples, seed, jobs)
    estimate = scalar_prior(prior, range=range, period=period)
    record = Record().extend(estimate.record)
    grid = _grid(estimate)
    values = _describe(estimate)
    labels = _LABELS | ({"entropy": "Entropy"} if estimate.discrete else {})
    metrics = {name: Metric(value, labels[name], _unit(name, estimate)) for name, value in values.items()}
    arrays = xr.Dataset(
        {"prior_density": ("prior_stimulus", estimate.pdf(grid))},
        coords={"prior_stimulus": grid},
        attrs={"units": estimate.unit, "log_axis": int(estimate.log_axis)},
    )
    if resamples and estimate.n_units > 1:
        metrics = _add_intervals(estimate, metrics, arrays, resamples, seed, jobs, record)
    elif resamples and estimate.n_units == 1:
        record.notes.append("One file gives no spread, so there are no intervals.")
    if isinstance(estimate, EstimatedPrior):
        metrics["fit_r2"] = _add_form(estimate, values, arrays, record)
    return build_result(
        "prior",
        "prior",
        n_cells=0,
        metrics=metrics,
        headline=[],
        verdict=_verdict(estimate, metrics),
        settings={
            "prior": estimate.label,
            "range": [estimate.low, estimate.high],
            "period": estimate.period,
            "resamples": resamples,
            "seed": seed,
        },
        record=record,
        arrays=arrays.assign(estimate.fits),
        exports={"prior.csv": _columns(arrays, estimate.unit)} | psychometric_table(estimate.fits),
    )


def psychometric_table(arrays: xr.Dataset) -> dict[str, dict[str, str]]:
    """The export of the fits to choices among `arrays`; empty if there are none."""
    if "choice_set" not in arrays.dims:
        return {}
    columns = ("file", "reference", "threshold", "low", "high", "bias", "lapse")
    return {"psychometric.csv": {name: f"choice_{name}" for name in columns}}


def _grid(prior: Prior) -> Array:
    """Values close enough together that straight lines between them give the prior back."""
    if isinstance(prior, TabulatedPrior):
        return prior.knots
    tails = np.geomspace(1e-6, 0.02, 300)
    grid = np.unique(prior.ppf(np.concatenate([tails, np.linspace(0, 1, 1001), 1 - tails])))
    return grid[np.isfinite(grid) & np.isfinite(prior.pdf(grid))]


def _describe(prior: Prior) -> dict[str, float]:
    values = {}
    if isinstance(prior, EstimatedPrior):
        stimulus, heights = _to_fit(prior)
        values = fit_form(prior.form, _on_form_axis(prior, stimulus), heights)
    if prior.period is None:
        values["median"] = _quantile(prior, 0.5)
    if prior.discrete and prior.levels is not None:
        return values | {"entropy": float(entr(prior.levels[1]).sum() / np.log(2))}
    return values | {"entropy": float(-np.log2(prior.pdf(prior.ppf(_QUANTILES))).mean())}


def _quantile(prior: Prior, share: float) -> float:
    """Of a discrete prior, one of its values; or the middle of two, if the share falls just between them."""
    if not prior.discrete or prior.levels is None:
        return float(prior.ppf(share))
    values, weights = prior.levels
    either_side = np.searchsorted(
        np.cumsum(weights), np.clip([share - 1e-12, share + 1e-12], 1e-12, 1 - 1e-12)
    )
    return float(values[either_side].mean())


def _to_fit(prior: EstimatedPrior) -> tuple[Array, Array]:
    """The knots to fit and their heights: a circle's closing point only once, and no logarithm of 0."""
    if prior.period is not None:
        return prior.knots[:-1], prior.heights[:-1]
    return prior.knots[prior.knots > 0], prior.heights[prior.knots > 0]


def _on_form_axis(prior: Prior, stimulus: Array) -> Array:
    return np.degrees(stimulus) if prior.unit == "rad" and prior.period is not None else stimulus


def _unit(metric: str, prior: Prior) -> str:
    return {"corner": prior.unit, "floor": prior.unit, "median": prior.unit, "entropy": "bits"}.get(
        metric, ""
    )


def _made_from(prior: Prior) -> str:
    return prior.made_from if isinstance(prior, EstimatedPrior) else "observations"


def _add_intervals(
    prior: Prior,
    metrics: dict[str, Metric],
    arrays: xr.Dataset,
    resamples: int,
    seed: int,
    jobs: int,
    record: Record,
) -> dict[str, Metric]:
    """The metrics with bootstrap intervals; the density's pointwise band goes into `arrays`."""
    grid, units = arrays["prior_stimulus"].to_numpy(), _made_from(prior)

    def draw(indices: range) -> list[Array]:
        priors = (prior.resample(stream(seed, "prior", index)) for index in indices)
        return [np.append(list(_describe(drawn).values()), drawn.pdf(grid)) for drawn in priors]

    draws = np.concatenate(parallel_map(draw, chunks(resamples, 50), jobs, f"Resampling {units}")).T
    lows, highs = np.array([percentile_interval(row, prior.n_units) for row in draws]).T
    arrays["prior_low"] = "prior_stimulus", lows[len(metrics) :]
    arrays["prior_high"] = "prior_stimulus", highs[len(metrics) :]
    record.methods.append(
        f"95% intervals are percentiles of {resamples:,} bootstrap samples of the {prior.n_units:,} {units}, "
        "widened for their number (Hesterberg 2015)."
    )
    if not isinstance(prior, EstimatedPrior):
        record.notes.append(
            "The intervals take the observations to be independent. That of the entropy is for the smoothed prior, "
            "whose entropy is too high: in simulations it held the true one in as few as 50% of sets of 30 samples, "
            "and 85% of sets of 150."
        )
    if prior.n_units < _FEW_UNITS:
        record.notes.append(f"With only {prior.n_units} {units}, the intervals may be too narrow.")
    return {
        name: replace(
            metric,
            low=low,
            high=high,
            draws=row,
            method=f"bootstrap over {units}",
            interval_for=f"the value from unlimited {units} of this kind",
        )
        for (name, metric), low, high, row in zip(metrics.items(), lows, highs, draws, strict=False)
    }


def _add_form(prior: EstimatedPrior, values: dict[str, float], arrays: xr.Dataset, record: Record) -> Metric:
    """Store the fitted and the published curve, each scaled to the data, and say how good the fit is."""
    form = FORMS[prior.form]
    fitted = {name: values[name] for name in form.parameters}
    stimulus, heights = _to_fit(prior) if prior.points is None else prior.points
    density = heights * prior.pdf(prior.knots[1]) / prior.heights[1]
    curves = {"fitted_form": fitted}
    if prior.unit in ("", "rad", form.unit):
        curves["published_form"] = form.parameters
    for name, parameters in curves.items():
        arrays[name] = "prior_stimulus", _scaled_form(prior, parameters, stimulus, density, prior.knots)
    if prior.points is not None:
        arrays["measured_stimulus"], arrays["measured_density"] = ("point", stimulus), ("point", density)
    else:
        record.methods.append(
            f"The form {form.write(fitted)} was fitted to it from {prior.low:.3g} to {prior.high:.3g} "
            f"{prior.unit} by least squares{' on the logarithm' if prior.log_axis else ''}."
        )
    arrays.attrs["form"] = prior.form
    for name, limits in SEARCH_LIMITS.items():
        if name in fitted and np.isclose(fitted[name], limits, rtol=1e-3).any():
            record.notes.append(f"The fitted {name} is at its limit: this form does not suit the data.")
    return _explained(prior, density, _scaled_form(prior, fitted, stimulus, density, stimulus))


def _scaled_form(
    prior: EstimatedPrior, parameters: dict[str, float], stimulus: Array, density: Array, at: Array
) -> Array:
    """The form at `at`, with the same mean as the measured `density` on the scale of the fit."""
    with np.errstate(divide="ignore"):  # a form without a corner is infinite at 0
        there, curve = (
            FORMS[prior.form].density(_on_form_axis(prior, x), **parameters) for x in (stimulus, at)
        )
    ratio = np.exp(np.log(density / there).mean()) if prior.log_axis else density.mean() / there.mean()
    return np.where(np.isfinite(curve), ratio * curve, np.nan)


def _explained(prior: Prior, density: Array, fitted: Array) -> Metric:
    label = f"R² of the fitted form{', on log density' if prior.log_axis else ''}"
    if np.ptp(density) < 1e-9 * density.mean():
        return Metric.undefined(label, "the density is flat")
    if prior.log_axis:
        density, fitted = np.log(density), np.log(fitted)
    return Metric(float(1 - np.var(density - fitted) / np.var(density)), label)


def _columns(arrays: xr.Dataset, unit: str) -> dict[str, str]:
    columns = {
        f"stimulus ({unit})" if unit else "stimulus": "prior_stimulus",
        "density": "prior_density",
        "low": "prior_low",
        "high": "prior_high",
        "fitted": "fitted_form",
    }
    return {heading: variable for heading, variable in columns.items() if variable in arrays.variables}


def _verdict(prior: Prior, metrics: dict[str, Metric]) -> str:
    unit = f" {prior.unit}" if prior.unit else ""
    origin = f", estimated from {prior.n_units:,} {_made_from(prior)}," if prior.n_units > 1 else ""
    low, high = (_quantile(prior, 0), _quantile(prior, 1)) if prior.discrete else (prior.low, prior.high)
    sentences = [f"The prior {prior.label}{origin} runs from {number(low)} to {number(high)}{unit}."]
    if prior.period is None:
        first, third = (number(_quantile(prior, share), 3) for share in (0.25, 0.75))
        sentences.append(f"Half of it lies between {first} and {third}{unit}.")
    if isinstance(prior, EstimatedPrior) and np.isfinite(r2 := metrics["fit_r2"].value):
        form = FORMS[prior.form]
        sentences.append(
            f"The fitted form {form.write({name: metrics[name].value for name in form.parameters})} explains "
            f"{percent(max(r2, 0))} of the variance in {'log ' if prior.log_axis else ''}density"
            f"{', a poor fit' if r2 < _POOR_FIT else ''}. "
            f"The named prior {prior.form} is {form.write(form.parameters)}."
        )
    return " ".join(sentences)
