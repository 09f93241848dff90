"""The weights that a population should have under blur, noise and a limited number of cells."""

from typing import Any

import numpy as np
import xarray as xr

from effdata.analysis.robust.blur import blur_matrix, blur_setting, positions_in_degrees
from effdata.analysis.robust.constraints import CONSTRAINTS, checked_constraint, start_and_penalty
from effdata.analysis.robust.fields import field_arrays, field_metrics
from effdata.analysis.robust.inputs import input_layout, signal_samples
from effdata.analysis.robust.model import Model
from effdata.analysis.robust.shared import check_snrs, error_metrics
from effdata.core.checks import check_choice, check_integer, check_number
from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.progress import track
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.results import Metric, build_result
from effdata.core.types import Array
from effdata.core.wording import percent
from effdata.environment import input_covariance
from effdata.environment.matching import input_names
from effdata.stats.resampling import stream
from effdata.theory.robust.choice import MAX_ROUNDS, Choice, choose_code
from effdata.theory.robust.codes import whitening_encoder
from effdata.theory.robust.errors import ErrorSplit, reconstruction_error, wiener_decoder

WEIGHTS_FILE = "weights.npz"
WORKING_COPIES = 25  # matrices of the code's size that the search holds at once


@public
def design_connectivity(
    prior: Any,
    *,
    n_cells: int,
    grid: int | None = None,
    pixels_per_degree: float | None = None,
    like: xr.Dataset | None = None,
    eccentricity: float | None = None,
    blur: Any = None,
    input_snr: float = 0.0,
    output_snr: float = 10.0,
    constraint: str | None = None,
    power: str = "per-cell",
    seed: int = 0,
) -> xr.Dataset:
    """The linear code of least reconstruction error (Doi and Lewicki 2007, 2014), with its Wiener decoder.

    The inputs are a `grid` × `grid` square, those of the recording `like`, or those of the prior's own file.

    Parameters
    ----------
    prior : str or array
        The statistics of the inputs: "natural-images", data such as "covariance:FILE", "samples:FILE" or
        "images:DIR", or an array, which is a covariance if it is square and otherwise samples.

    Returns
    -------
    xarray.Dataset
        A result with the code's `weights`, its decoder and its error.

    Examples
    --------
    >>> code = effdata.design_connectivity("natural-images", n_cells=4, grid=4)
    >>> code["weights"].shape
    (4, 16)
    """
    n_cells, seed = check_integer("--cells", n_cells, least=1), check_integer("--seed", seed)
    input_snr, output_snr = check_snrs(input_snr, output_snr)
    power, blur = check_choice("--power", power, ("per-cell", "total")), _one_blur(blur, eccentricity)
    record = Record()
    layout = input_layout(prior, grid, pixels_per_degree, like, record)
    check_limit(
        "values", WORKING_COPIES * n_cells * max(n_cells, layout.sizes["input"]), "Designing this code"
    )
    covariance = input_covariance(prior, layout)
    layout = layout.isel(input=covariance.inputs)
    shape, positions = (n_cells, layout.sizes["input"]), positions_in_degrees(layout)
    constraint = checked_constraint(constraint, *shape, positions)
    blurring = blur_matrix(blur, layout, record.extend(covariance.record), covariance.has_optics)
    model = Model(covariance.matrix, blurring, input_snr, output_snr)
    if not model.input_noise > 0:
        raise InputError("Nothing of this prior passes the blur, so there is no signal to encode.")

    rng, canonical = stream(seed, "design connectivity"), model.modes.encoder(n_cells, model.output_ratio)
    start, penalty = start_and_penalty(
        constraint,
        canonical,
        n_cells,
        positions,
        lambda: _observed(model, signal_samples(prior, covariance, layout, positions, rng), rng),
        rng,
    )
    choice = choose_code(
        canonical,
        model.modes.power(n_cells, model.output_ratio),
        start,
        penalty,
        equal_power=power == "per-cell",
        rounds=track(range(MAX_ROUNDS), "Choosing among optimal codes"),
    )
    settings = {
        "prior": covariance.label,
        "n_inputs": shape[1],
        "grid": grid,
        "pixels_per_degree": pixels_per_degree,
        "blur": blur_setting(blur),
        "input_snr": input_snr,
        "output_snr": output_snr,
        "constraint": constraint,
        "power": power,
        "seed": seed,
    }
    return _result(choice, model, layout, settings, record)


def _one_blur(blur: Any, eccentricity: float | None) -> Any:
    if eccentricity is None:
        return blur
    if blur is not None:
        raise InputError("--eccentricity is short for --blur eye:ECCENTRICITY. Give one of the two.")
    return f"eye:{check_number('--eccentricity', eccentricity)!r}".removesuffix(".0")


def _error(model: Model, weights: Array) -> float:
    """For cells whose response variance is 1."""
    return reconstruction_error(
        weights, model.covariance, model.input_noise, 1 / model.output_ratio, model.blur
    )


def _observed(model: Model, samples: Array, rng: np.random.Generator) -> Array:
    blurred = samples if model.blur is None else samples @ model.blur.T
    return blurred + rng.normal(0, np.sqrt(model.input_noise), blurred.shape)


def _result(
    choice: Choice, model: Model, layout: xr.Dataset, settings: dict[str, Any], record: Record
) -> xr.Dataset:
    weights, positions = choice.weights, positions_in_degrees(layout)
    white = whitening_encoder(model.signal, model.input_noise, like=weights)
    split = model.modes.least_error(len(weights), model.output_ratio)
    metrics = {
        "reconstruction_error": Metric(_error(model, weights), "Reconstruction error of these weights"),
        **error_metrics(split, None if white is None else _error(model, white)),
        "modes_used": Metric(
            len(model.modes.power(len(weights), model.output_ratio)), "Signal modes encoded"
        ),
        "converged": Metric(choice.converged, "The search converged (1) or was cut short (0)"),
    }
    arrays = _arrays(choice, white, model).assign_coords(layout.coords)
    columns = {"weights": "weights"} | ({"input": "input"} if input_names(layout) else {})
    if positions is not None:
        places = {
            f"input_{axis}": ("input", positions[:, at], {"units": "deg"}) for at, axis in enumerate("xy")
        }
        arrays = arrays.assign(field_arrays(weights, positions)).assign_coords(places)
        metrics |= field_metrics(weights, arrays["field_profile"].to_numpy())
        columns |= {name: name for name in places}
    _describe(choice, settings, record)
    return build_result(
        "design",
        "connectivity",
        n_cells=len(weights),
        metrics=metrics,
        headline=["reconstruction_error"],
        verdict=_verdict(split, metrics["whitening_reconstruction_error"].value, weights.shape),
        settings=settings,
        record=record,
        arrays=arrays,
        exports={WEIGHTS_FILE: columns},
    )


def _arrays(choice: Choice, white: Array | None, model: Model) -> xr.Dataset:
    """The code and its decoder, their spectra, and the least error for other numbers of cells."""
    weights, modes = choice.weights, model.signal.eigenvectors
    decoder = wiener_decoder(weights, model.covariance, model.input_noise, 1 / model.output_ratio, model.blur)
    counts = np.unique(np.r_[np.geomspace(1, 4 * max(weights.shape), 80).round(), len(weights)]).astype(int)
    splits = [model.modes.least_error(count, model.output_ratio) for count in counts]
    arrays = xr.Dataset(
        {
            "weights": (("cell", "input"), weights),
            "decoder": (("input", "cell"), decoder),
            "mode_snr": ("mode", model.signal.eigenvalues / model.input_noise),
            "encoder_gain": ("mode", np.linalg.norm(weights @ modes, axis=0)),
            "error_by_cells": (("population_size", "error_source"), np.array(splits)),
        },
        coords={
            "cell": np.arange(len(weights)),
            "mode": np.arange(1, len(modes) + 1),
            "population_size": counts,
            "error_source": list(ErrorSplit._fields),
        },
    )
    if white is not None:
        arrays["whitening_gain"] = "mode", np.linalg.norm(white @ modes, axis=0)
    if len(choice.costs):
        arrays["search_cost"] = "search_round", choice.costs
    return arrays


def _describe(choice: Choice, settings: dict[str, Any], record: Record) -> None:
    limit = "every cell's" if settings["power"] == "per-cell" else "the cells' total"
    record.methods.append(
        f"The linear code of least reconstruction error was found in closed form for {settings['input_snr']:g} dB "
        f"of signal to noise in the inputs and {settings['output_snr']:g} dB in the cells, with {limit} response "
        "variance fixed (Doi and Lewicki 2014). Among the codes with that error, the weights are "
        f"{CONSTRAINTS[settings['constraint']]}."
    )
    if not choice.converged:
        record.notes.append(
            f"The search under --constraint {settings['constraint']} had not settled after {MAX_ROUNDS} rounds. "
            "The error is still the least possible, but the fields could be improved: try another --seed."
        )


def _verdict(split: ErrorSplit, whitening_error: float, shape: tuple[int, ...]) -> str:
    rival = f" Whitening would miss {percent(whitening_error)}." if np.isfinite(whitening_error) else ""
    return (
        f"The best code of {shape[0]:,} {'cell' if shape[0] == 1 else 'cells'} on {shape[1]:,} inputs misses "
        f"{percent(split.total)} of the signal's variance: {percent(split.observation)} to blur and input noise, "
        f"{percent(split.too_few_cells)} to too few cells and {percent(split.output_noise)} to output noise.{rival}"
    )
