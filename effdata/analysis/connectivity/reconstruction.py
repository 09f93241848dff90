"""A measured matrix beside three theories: most information, least reconstruction error, and whitening."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from effdata.analysis.robust.shared import NO_WHITENING
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.core.wording import percent
from effdata.stats.resampling import Units, jackknife_spread, stream, t_interval
from effdata.theory.linear.channel import Noise, Responses, Signal, information, noise_at, power_ratio
from effdata.theory.linear.infomax import Allocation, Optimum, optimum_for
from effdata.theory.linear.procrustes import least_relative_error
from effdata.theory.robust.codes import Modes, blurred_covariance, signal_modes, whitening_encoder
from effdata.theory.robust.errors import reconstruction_error

THEORIES = ("infomax", "least error", "whitening")
FOLDS = 20
SAME_DISTANCE = 0.01  # Procrustes errors closer than this do not tell two theories apart
FAR = 0.5  # a Procrustes error above which the matrix is called near to none
METHOD = (
    "The weights were also compared, by Procrustes error, with the code of least reconstruction error and "
    "with the whitening code, each at the measured total response variance (Doi and Lewicki 2014)."
)


@dataclass(frozen=True)
class Rivals:
    """What a connectivity score says of the rival theories."""

    metrics: dict[str, Metric]
    arrays: xr.Dataset
    verdict: str
    record: Record


@dataclass(frozen=True)
class _Setting:
    """What every set of cells on these inputs shares."""

    covariance: Array
    blur: Array | None
    blurred: Signal
    modes: Modes
    input_snr: float
    output_snr: float

    def codes(self, weights: Array) -> tuple[list[Array | None], Noise]:
        """The canonical weights of each of `THEORIES` for these cells, and the noise they all face."""
        responses = Responses.of(weights, self.blurred.covariance)
        noise = noise_at(responses, self.blurred.covariance, self.input_snr, self.output_snr)
        spread = math.sqrt(responses.variance(noise.input) / len(weights))
        infomax = optimum_for(weights, self.blurred, responses, noise)
        least = self.modes.nearest_to(weights).encoder(len(weights), power_ratio(self.output_snr))
        white = whitening_encoder(self.blurred, noise.input, like=weights)
        return [(infomax.directions * infomax.gains).T, spread * least, _times(spread, white)], noise

    def distances(self, weights: Array) -> Array:
        """The Procrustes error from each theory; NaN where one is undefined."""
        return np.array(
            [math.nan if code is None else _distance(weights, code) for code in self.codes(weights)[0]]
        )


def rival_codes(
    weights: Array,
    covariance: Array,
    blur: Array | None,
    input_snr: float,
    output_snr: float,
    *,
    blurred: Signal | None = None,
    units: Units | None = None,
    seed: int = 0,
) -> Rivals:
    """Put `weights` beside each theory's code for the same cells and noise, and say which is nearest.

    `covariance` is that of the unblurred signal, and `blurred` the decomposition of ``H C Hᵀ`` if the caller
    has it. With `units`, the distances get jackknife intervals. Every cell takes part in the fits.
    """
    blurred = blurred or Signal.of(blurred_covariance(covariance, blur))
    noise = noise_at(Responses.of(weights, blurred.covariance), blurred.covariance, input_snr, output_snr)
    modes = signal_modes(covariance, noise.input, blur, blurred)
    setting = _Setting(covariance, blur, blurred, modes, input_snr, output_snr)
    distances = setting.distances(weights)
    folds = units and units.merged(FOLDS, stream(seed, "rival codes"))
    replicates = _jackknife(setting, weights, folds)
    metrics = {
        f"procrustes_error_{name.replace(' ', '_')}": _distance_metric(name, distance, draws, folds)
        for name, distance, draws in list(zip(THEORIES, distances, replicates.T, strict=True))[1:]
    }
    arrays = _arrays(setting, weights, distances)
    return Rivals(
        metrics, arrays, _verdict(distances, replicates), Record(_budget_notes(arrays), methods=[METHOD])
    )


def _times(factor: float, code: Array | None) -> Array | None:
    return None if code is None else factor * code


def _distance(weights: Array, code: Array) -> float:
    """The Procrustes error from the family of all orthogonal mixtures of `code`."""
    _, gains, directions = np.linalg.svd(code, full_matrices=False)
    return least_relative_error(weights, Optimum(directions.T, Allocation(gains**2, *[math.nan] * 3)))


def _jackknife(setting: _Setting, weights: Array, folds: Units | None) -> Array:
    """The distances without each fold in turn: folds × theories."""
    if folds is None or folds.count < 2:
        return np.empty((0, len(THEORIES)))
    kept = (weights[folds.without(fold)] for fold in track(range(folds.count), "Comparing theories"))
    return np.array([setting.distances(cells) for cells in kept])


def _distance_metric(theory: str, distance: float, draws: Array, folds: Units | None) -> Metric:
    label = f"Procrustes error from the {theory.replace(' ', '-')} code"
    if math.isnan(distance):
        return Metric.undefined(label, NO_WHITENING)
    if folds is None or not len(draws):
        return Metric(distance, label)
    low, high = t_interval(distance, jackknife_spread(draws), (0, math.inf))
    return Metric(
        distance,
        label,
        low=low,
        high=high,
        method=f"jackknife over {folds.name} (coverage not calibrated)",
        interval_for="its mean over recordings of this many cells, with the input covariance held fixed",
        draws=draws,
    )


def _arrays(setting: _Setting, weights: Array, distances: Array) -> xr.Dataset:
    """Each code's error, information and spectrum, and the three sources of the least error."""
    theories, noise = setting.codes(weights)
    shown = setting.blurred.eigenvectors
    errors, bits = np.full((2, 1 + len(THEORIES)), np.nan)
    gains = np.full((len(errors), shown.shape[1]), np.nan)
    for row, code in enumerate([weights, *theories]):
        if code is not None:
            errors[row] = reconstruction_error(
                code, setting.covariance, noise.input, noise.output, setting.blur
            )
            bits[row] = information(Responses.of(code, setting.blurred.covariance), noise)
            gains[row] = np.linalg.norm(code @ shown, axis=0)
    split = setting.modes.least_error(len(weights), power_ratio(setting.output_snr))
    return xr.Dataset(
        {
            "rival_error": ("rival_code", errors),
            "rival_information": ("rival_code", bits),
            "rival_distance": ("rival_code", np.r_[np.nan, distances]),
            "rival_gain": (("rival_code", "rival_mode"), gains),
            "least_error_part": ("error_source", np.array(split)),
        },
        coords={
            "rival_code": ["measured", *THEORIES],
            "rival_mode": np.arange(1, shown.shape[1] + 1),
            "error_source": list(split._fields),
        },
    )


def _verdict(distances: Array, replicates: Array) -> str:
    """Name the nearest theory, and any that lie within `SAME_DISTANCE` or the jackknife's reach of it."""
    ranked = np.argsort(distances)[: np.isfinite(distances).sum()]
    listed = ", ".join(f"{THEORIES[index]} {percent(distances[index])}" for index in ranked)
    last = max(
        at for at, index in enumerate(ranked) if not _is_farther(index, ranked[0], distances, replicates)
    )
    nearest = [THEORIES[index] for index in ranked[: last + 1]]
    finding, doubt = f"nearest to the {nearest[0].replace(' ', '-')} code", ""
    if distances[ranked[last]] - distances[ranked[0]] > SAME_DISTANCE:
        doubt = f" These cells are too few or too varied to tell it from {' or '.join(nearest[1:])}."
    elif last:
        finding = f"about equally near to {', '.join(nearest[:-1])} and {nearest[-1]}"
    if distances[ranked[0]] > FAR:
        finding += ", but close to none"
    return f"Among the theories, the weights are {finding} (Procrustes error: {listed}).{doubt}"


def _budget_notes(arrays: xr.Dataset) -> list[str]:
    """Warn where infomax may be nearest merely because it alone is held to the measured squared weight."""
    squared = (arrays["rival_gain"] ** 2).sum("rival_mode")
    excess = (squared.sel(rival_code="least error") / squared.sel(rival_code="measured")).item()
    if excess < 1.1 or arrays["rival_distance"].idxmin().item() != "infomax":
        return []
    return [
        f"The least-error code uses {excess:.1f} times the measured squared weight. Only infomax is held to "
        "that budget, which by itself brings it nearer to the measured weights."
    ]


def _is_farther(theory: int, nearest: int, distances: Array, replicates: Array) -> bool:
    gap = distances[theory] - distances[nearest]
    low, _ = t_interval(gap, jackknife_spread(replicates[:, theory] - replicates[:, nearest]))
    return bool(gap > SAME_DISTANCE and not low <= 0)
