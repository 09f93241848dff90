"""Thresholds (EC50s) from dose-response trials. One that the tested doses do not pin down is a bound."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar
from scipy.special import digamma, fdtrc, logit, polygamma

from effdata.analysis.curves.sigmoids import ALPHA, PLATEAU, fit_on_off, on_off_arrays
from effdata.analysis.trials import MIN_R2, drawn_fits, explained, note_cells, stamp_fit, trial_means
from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.public import public
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.stats.least_squares import Means, fit_shapes, predict
from effdata.theory import curves

COEFFICIENTS = (0.2, 10.0)
FEW_SPARE = 6  # trials beyond the parameters; with fewer, a cell cannot tell its own noise
_LEAST_LENDERS = 10
_BEYOND = 5.0  # how far outside the tested doses a fitted EC50 may lie, in natural log units
_PROFILE_POINTS = 50


class _Reading(NamedTuple):
    parameters: Array
    error: Array
    responsive: Array
    threshold: Array
    censored: Array
    noise_shared: bool


@dataclass(frozen=True)
class _Doses:
    """Mean responses against log dose, and whether responses are measured from a baseline of 0."""

    means: Means
    zero_baseline: bool
    shared_noise: tuple[float, float] = (0.0, 0.0)  # a variance, and how many trials it is worth

    def only(self, cells: Array) -> "_Doses":
        return replace(self, means=self.means[cells])

    def with_shared_noise(self, error: Array, used: int) -> "_Doses":
        """If cells have too few trials to tell their own noise, they also draw on the others'.

        The more the cells' variances differ beyond chance, the fewer trials the shared one is worth.
        """
        squares, spare = error + self.means.scatter.sum(axis=1), self.means.count.sum(axis=1) - used
        noisy = squares > 1e-12 * self.means.flat_error
        if np.median(spare) >= FEW_SPARE or noisy.sum() < _LEAST_LENDERS:
            return self
        logs = np.log(squares[noisy] / 2) - digamma(spare[noisy] / 2)
        excess = logs.var(ddof=1) - polygamma(1, spare[noisy] / 2).mean()
        worth = np.linspace(0.1, FEW_SPARE, 60)
        trials = worth[np.abs(polygamma(1, worth / 2) - excess).argmin()]
        variance = np.exp(logs.mean() + digamma(trials / 2) - np.log(trials / 2))
        return replace(self, shared_noise=(float(variance), float(trials)))

    def improvement_p(self, null: Array, error: Array, added: int, used: int) -> Array:
        """The F test, with the shared noise counted as further trials."""
        variance, trials = self.shared_noise
        return self.means.improvement_p(
            null + trials * variance, error + trials * variance, added, np.asarray(used - trials)
        )

    @property
    def span(self) -> tuple[Array, Array]:
        """Each cell's lowest and highest log dose, a dose of 0 aside."""
        x = self.means.x
        return np.where(np.isfinite(x), x, np.inf).min(axis=1), x.max(axis=1)

    def fit(self, coefficient: float | None, log_threshold: Array | None = None) -> tuple[Array, Array]:
        """Rows of (baseline, gain, log EC50, log coefficient), and errors. What is None is left free."""
        first, last = self.span
        place = (first - _BEYOND, last + _BEYOND) if log_threshold is None else (log_threshold, log_threshold)
        steepness = np.log(COEFFICIENTS if coefficient is None else (coefficient, coefficient))
        baseline = (0, 0) if self.zero_baseline else (-np.inf, np.inf)
        bounds = [baseline, (-np.inf, np.inf), place, steepness]
        lower, upper = (np.column_stack(np.broadcast_arrays(*side)) for side in zip(*bounds, strict=True))
        places = (
            np.linspace(first.min() - 2, last.max() + 2, 100) if log_threshold is None else np.unique(place)
        )
        slopes = np.log([[0.4, 0.7, 1.0], [1.5, 2.5, 4.0]]) if coefficient is None else [steepness[:1]]
        return fit_shapes(
            self.means, _shape, [np.array(list(product(places, s))) for s in slopes], lower, upper
        )

    def error_at(self, coefficient: float | None, log_threshold: float) -> Array:
        """Each cell's least error with this EC50. With the coefficient fixed too, the fit is linear."""
        means = self.means
        if coefficient is None:
            return self.fit(None, np.full(len(means), log_threshold))[1]
        shape, response = curves.hill(means.x, np.asarray(log_threshold), np.asarray(coefficient)), means.mean
        if not self.zero_baseline:
            shape, response = (
                each - np.average(each, axis=1, weights=means.count, keepdims=True)
                for each in (shape, response)
            )
        power, overlap = (np.sum(means.count * shape * each, axis=1) for each in (shape, response))
        return np.sum(means.count * (response - (overlap / (power + 1e-300))[:, None] * shape) ** 2, axis=1)

    def plausible(self, coefficient: float | None, parameters: Array, error: Array) -> tuple[Array, Array]:
        """The log EC50s that enclose all that an F test accepts at 5%; infinite where there is no limit."""
        first, last = self.span
        grid = np.linspace(first.min() - _BEYOND, last.max() + _BEYOND, _PROFILE_POINTS)
        used = (3 if coefficient is None else 2) + (not self.zero_baseline)
        errors = (self.error_at(coefficient, value) for value in grid)
        accepted = np.column_stack([self.improvement_p(e, error, 1, used) >= 0.05 for e in errors])
        below = np.where(accepted, np.r_[-np.inf, grid[:-1]], np.inf).min(axis=1)
        above = np.where(accepted, np.r_[grid[1:], np.inf], -np.inf).max(axis=1)
        return np.minimum(below, parameters[:, 2]), np.maximum(above, parameters[:, 2])

    def responds(self, error: Array, n_shape: int) -> Array:
        """Whether the curve beats no response by an F test, and describes the means."""
        means = self.means
        null = means.error(np.zeros(1)) if self.zero_baseline else means.flat_error
        p = self.improvement_p(null, error, n_shape, n_shape + (not self.zero_baseline))
        return (p < ALPHA) & (error < (1 - MIN_R2) * null) & (null > 1e-20 * means.error(np.zeros(1)))

    def read(self, coefficient: float | None) -> "_Reading":
        """Fit every cell, and replace an EC50 that the doses do not pin down by a bound."""
        parameters, error = self.fit(coefficient)
        n_shape = 3 if coefficient is None else 2
        tests = self.with_shared_noise(error, n_shape + (not self.zero_baseline))
        responsive = tests.responds(error, n_shape)
        first, last = self.span
        threshold, margin = parameters[:, 2], logit(PLATEAU) / np.exp(parameters[:, 3])
        foot_known = self.zero_baseline | np.isinf(self.means.x[:, 0])
        earliest, latest = first + np.where(foot_known, 0, margin), last - margin
        below, above = threshold.copy(), threshold.copy()
        if responsive.any():
            limits = tests.only(responsive).plausible(coefficient, parameters[responsive], error[responsive])
            below[responsive], above[responsive] = limits
        responsive &= np.isfinite(below) | np.isfinite(above)  # else any EC50 fits: an offset, not a response
        late = (threshold > latest) | np.isinf(above)
        early = (threshold < earliest) | np.isinf(below)
        cases = [~responsive, late, early]
        lower_bound = np.maximum(np.minimum(below, latest), first - _BEYOND)
        threshold = np.select(cases, [last, lower_bound, np.maximum(above, earliest)], threshold)
        censored = np.select(cases, [1, 1, -1], 0)
        return _Reading(parameters, error, responsive, np.exp(threshold), censored, tests is not self)


@public
def fit_thresholds(
    recording: xr.Dataset, *, hill: str = "shared", baseline: str = "auto", curve: str = "auto"
) -> xr.Dataset:
    """Fit a Hill curve to each cell's trials, with one coefficient for all ("shared") or one each ("free").

    Responses along a `stimulus`, such as signed contrast, get rising or falling sigmoids instead.

    Parameters
    ----------
    curve : str
        "sigmoid" fits those to doses as well.

    Returns
    -------
    xarray.Dataset
        The recording with `threshold` (the EC50), `censored`, `polarity` (OFF where the response falls with
        dose), `responsive`, `hill`, `gain`, `baseline`, `fit_r2` and `fitted_response`.

    Examples
    --------
    >>> doses = [0.01, 0.1, 0.3, 1, 3, 10, 100]
    >>> table = {"cell": ["a"] * 7, "dose": doses, "response": [dose / (dose + 2) for dose in doses]}
    >>> round(effdata.fit_thresholds(effdata.load_thresholds(table))["threshold"].item(), 1)
    2.0
    """
    if check_choice("--curve", curve, ["auto", "sigmoid"]) == "sigmoid" or "stimulus" in getattr(
        recording, "dims", ()
    ):
        if (hill, baseline) != ("shared", "auto"):
            raise InputError(
                "--hill and --baseline are for Hill curves. Each sigmoid has its own slope and baseline."
            )
        return fit_on_off(recording)
    shared = check_choice("--hill", hill, ["shared", "free"]) == "shared"
    means = _against_log_dose(trial_means(recording, "dose"))
    record = Record()
    doses = _Doses(means, _zero_baseline(means, baseline, record))
    enough = _enough_doses(means, (2 if shared else 3) + (not doses.zero_baseline), record)
    doses = doses.only(enough)
    coefficient = _shared_coefficient(doses, record) if shared else None
    reading = doses.read(coefficient)
    cells = _describe_cells(doses, reading, record)
    fine = np.linspace(doses.span[0].min(), doses.span[1].max(), 200)
    cells["fitted_response"] = ("cell", "fine_dose"), predict(_shape, fine, reading.parameters)
    kept = recording.isel(cell=enough).drop_dims("fine_dose", errors="ignore")
    fitted = kept.assign(cells.assign_coords(fine_dose=np.exp(fine)))
    record.methods.append(_method(coefficient, doses.zero_baseline))
    if reading.noise_shared:
        record.methods.append("With so few trials, each cell's noise was estimated partly from the others'.")
    return stamp_fit(fitted.assign_attrs(kind="thresholds"), record, hill="shared" if shared else "free")


def fit_arrays(fitted: xr.Dataset) -> xr.Dataset:
    """What the figures of the fits draw, from a dataset that `fit_thresholds` returned."""
    if not {"response", "fitted_response", "fit_r2", "responsive"} <= set(fitted):
        return xr.Dataset()
    if "fine_stimulus" in fitted.dims:
        return on_off_arrays(fitted)
    conditions = [~fitted["responsive"], fitted["censored"] > 0, fitted["censored"] < 0]
    status = np.select(conditions, ["no response", "never saturates", "starts too early"], "fitted")
    return drawn_fits(fitted, trial_means(fitted, "dose"), "threshold", status)


def _shape(log_dose: Array, log_threshold: Array, log_coefficient: Array) -> Array:
    return curves.hill(log_dose, log_threshold, np.exp(log_coefficient))


def _against_log_dose(means: Means) -> Means:
    if means.x.min() < 0:
        raise InputError(
            f"A dose cannot be negative, but one is {means.x.min():g}. If they are logarithms, add "
            "--log-values 10; for a signed stimulus such as contrast, add --curve sigmoid."
        )
    with np.errstate(divide="ignore"):
        return replace(means, x=np.log(means.x))


def _zero_baseline(means: Means, choice: str, record: Record) -> bool:
    choice = check_choice("--baseline", choice, ["auto", "zero", "free"])
    if choice != "auto":
        return choice == "zero"
    zero = _starts_from_zero(means)
    record.notes.append(
        "Nearly all responses start near 0, so the baseline was fixed at 0; --baseline free fits it."
        if zero
        else "Each cell's baseline was fitted; --baseline zero fixes it, which can change the "
        "Hill coefficient."
    )
    return zero


def _starts_from_zero(means: Means) -> bool:
    """Whether responses look baseline-subtracted: nine in ten start near 0, and no dose of 0 was tested."""
    tested = means[means.n_levels > 0]
    largest = np.abs(tested.mean).max(axis=1)
    typical = np.median(largest[largest >= 0.1 * largest.max()])
    near_zero = np.abs(tested.mean[:, 0]) <= 0.1 * typical
    offset = abs(np.median(tested.mean[:, 0])) > 0.02 * typical
    return bool(np.isfinite(tested.x).all() and near_zero.mean() >= 0.9 and not offset)


def _enough_doses(means: Means, n_parameters: int, record: Record) -> Array:
    enough = (means.n_levels >= max(3, n_parameters)) & (means.count.sum(axis=1) > n_parameters)
    if not enough.any():
        raise InputError(
            f"This Hill curve has {n_parameters} parameters per cell, and needs as many different doses and "
            "one trial more; no cell has them. --hill shared needs the fewest."
        )
    record.leave_out("cells", np.sum(~enough), "too few doses to fit a Hill curve")
    return enough


def _shared_coefficient(doses: _Doses, record: Record) -> float:
    """The coefficient of least total error over the cells that saturate, which alone can show it."""
    coefficient = 1.5
    for _ in range(2):  # which cells saturate depends a little on the coefficient
        reading = doses.read(coefficient)
        whole = reading.censored == 0
        chosen = whole if whole.any() else reading.responsive
        if not chosen.any():
            raise InputError(
                f"No cell's response depends on the dose (p < {ALPHA}), so there are no thresholds. "
                "Are --column dose=NAME and --column response=NAME the right columns?"
            )
        coefficient = _least_error_coefficient(doses.only(chosen))
    record.notes.append(
        f"The shared Hill coefficient is {coefficient:.3g}, from the {chosen.sum():,} cells that "
        f"{'saturate' if whole.any() else 'respond, none of which saturates'}."
    )
    _note_if_undetermined(doses.only(chosen), coefficient, record)
    return coefficient


def _note_if_undetermined(doses: _Doses, coefficient: float, record: Record) -> None:
    """Warn if an F test cannot tell the shared coefficient from the steepest that is tried."""
    best, steepest = (doses.fit(value)[1].sum() for value in (coefficient, COEFFICIENTS[1]))
    spare = max(1, doses.means.count.sum() - len(doses.means) * (3 - doses.zero_baseline) - 1)
    noise = max((best + doses.means.scatter.sum()) / spare, np.finfo(float).tiny)
    if fdtrc(1, spare, min(max(steepest - best, 0), 1e6 * noise) / noise) >= 0.05:
        record.notes.append(
            f"A coefficient of {COEFFICIENTS[1]:g}, the highest tried, fits as well, so the doses do not pin it "
            "down. A threshold may lie anywhere between the two doses that enclose it."
        )


def _least_error_coefficient(doses: _Doses) -> float:
    best = minimize_scalar(
        lambda log_coefficient: doses.fit(np.exp(log_coefficient))[1].sum(),
        bounds=np.log(COEFFICIENTS),
        method="bounded",
        options={"xatol": 1e-4},
    )
    return float(np.exp(best.x))


def _describe_cells(doses: _Doses, reading: _Reading, record: Record) -> xr.Dataset:
    baseline, gain, _, log_coefficient = reading.parameters.T
    responsive = reading.responsive
    late, early = responsive & (reading.censored > 0), reading.censored < 0
    falling = responsive & (gain < 0)
    for flagged, finding in (
        (~responsive, "No response was detected at any dose, so the threshold is censored at the highest"),
        (late, "The response does not clearly saturate, so the threshold is a lower bound"),
        (early, "The response has begun by the lowest dose, so the threshold is an upper bound"),
        (falling, "The response falls with dose, so the polarity is OFF"),
    ):
        note_cells(record, flagged, finding)
    if not doses.zero_baseline and np.any(~responsive & np.isfinite(doses.means.x[:, 0])):
        record.notes.append(
            "Without a dose of 0, a cell saturated at every dose looks like one that never responds."
        )
    columns = {
        "threshold": reading.threshold,
        "censored": reading.censored.astype(np.int8),
        "polarity": np.where(falling, "OFF", "ON"),
        "responsive": responsive,
        "hill": np.where(responsive, np.exp(log_coefficient), np.nan),
        "gain": np.where(reading.censored == 0, np.abs(gain), np.nan),
        "baseline": baseline,
        "fit_r2": explained(doses.means, reading.error),
    }
    return xr.Dataset({name: ("cell", values) for name, values in columns.items()})


def _method(coefficient: float | None, zero_baseline: bool) -> str:
    slope = "a coefficient for each cell" if coefficient is None else f"one coefficient ({coefficient:.3g})"
    return (
        f"Thresholds were the EC50s of Hill curves fitted by least squares, with {slope} and a baseline "
        f"{'of 0' if zero_baseline else 'for each cell'}. A threshold was censored if the cell did not "
        f"respond (F test, p ≥ {ALPHA}), if its curve stayed below {PLATEAU:.0%} of saturation at the "
        "highest dose, if the lowest dose missed its rise, or if its 95% profile-likelihood interval "
        "was unbounded."
    )
