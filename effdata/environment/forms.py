"""The five environmental distributions of Ganguli and Simoncelli 2016, as formulas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.environment.prior import TabulatedPrior
from effdata.environment.spec import Spec

_KNOTS = 8193  # enough for a relative error near 1e-7 over three decades


def modified_power_law(frequency: Array, corner: float, exponent: float) -> Array:
    """Flat below the corner and a power law above it (eq. 6)."""
    return 1 / (corner**exponent + frequency**exponent)


def inverse_threshold(speed: Array, slope: float, exponent: float, floor: float) -> Array:
    """The prior under which infomax predicts the discrimination threshold `slope × s^exponent + floor`."""
    return 1 / (slope * speed**exponent + floor)


def cardinal_peaks(degrees: Array, depth: float) -> Array:
    """Peaks at horizontal and vertical; a depth of 1 makes them twice the obliques."""
    return 2 - depth * np.abs(np.sin(2 * np.radians(degrees)))


@dataclass(frozen=True)
class Form:
    """A formula for an unnormalised density, with its published parameters."""

    density: Callable[..., Array]
    parameters: dict[str, float]
    unit: str
    formula: str

    def write(self, parameters: dict[str, float]) -> str:
        return self.formula.format(**{name: f"{value:.4g}" for name, value in parameters.items()})


_POWER_LAW = "1 / ({corner}^{exponent} + f^{exponent})"
FORMS = {
    "speed": Form(
        inverse_threshold,
        {"slope": 0.05, "exponent": 0.93, "floor": 0.11},
        "deg/s",
        "1 / ({slope} s^{exponent} + {floor})",
    ),
    "orientation": Form(cardinal_peaks, {"depth": 1.0}, "deg", "2 − {depth} |sin 2θ|"),
    "spatial-frequency": Form(
        modified_power_law, {"corner": 0.11, "exponent": 1.14}, "cycles/deg", _POWER_LAW
    ),
    "sound-frequency": Form(modified_power_law, {"corner": 1520.0, "exponent": 2.61}, "Hz", _POWER_LAW),
    "modulation-frequency": Form(modified_power_law, {"corner": 0.0, "exponent": 0.84}, "Hz", _POWER_LAW),
}


def log_knots(low: float, high: float, count: int = _KNOTS) -> Array:
    """Knots evenly spaced in the logarithm, as nearly as a range that starts at 0 allows."""
    offset = 0.0 if low > 0 else 1e-6 * high
    knots = np.geomspace(low + offset, high + offset, count) - offset
    knots[[0, -1]] = low, high
    return np.unique(knots)


def published_prior(spec: Spec, low: float, high: float) -> TabulatedPrior:
    """One of the four priors on a positive axis. Several have no finite integral without a range."""
    form = FORMS[spec.name]
    spec.allow(form.parameters)
    parameters = {name: spec.number(name, value, least=0) for name, value in form.parameters.items()}
    if low < 0 or not np.isfinite(high):
        raise InputError(
            f"The prior {spec.name} needs a finite range of positive values in {form.unit}, not {low:g} to "
            f"{high:g}. Give --range LO HI, or --log-values if the file holds logarithms."
        )
    knots = log_knots(low, high)
    with np.errstate(all="ignore"):
        heights = form.density(knots, **{name: np.float64(value) for name, value in parameters.items()})
    if not np.isfinite(heights).all():
        raise InputError(
            f"The prior {spec.label} is infinite at {low:g}. Give --range LO HI with LO above that."
        )
    prior = TabulatedPrior(knots=knots, heights=heights, label=spec.label, unit=form.unit, log_axis=True)
    prior.record.methods.append(
        f"The prior over {spec.name.replace('-', ' ')} was proportional to {form.write(parameters)} between "
        f"{low:g} and {high:g} {form.unit}, "
        f"{'in the form of' if spec.options else 'as published by'} Ganguli and Simoncelli 2016."
    )
    return prior


def orientation_prior(spec: Spec, period: float | None) -> TabulatedPrior:
    form = FORMS["orientation"]
    spec.allow(form.parameters)
    depth = spec.number("depth", form.parameters["depth"])
    if depth > 2:
        raise InputError(f"In the prior {spec.label}, depth must be at most 2, or the density is negative.")
    half_turn, unit = half_turn_of(period)
    degrees = np.linspace(0, 180, _KNOTS)
    prior = TabulatedPrior(
        knots=degrees * (half_turn / 180),
        heights=cardinal_peaks(degrees, depth),
        label=spec.label,
        unit=unit,
        period=half_turn,
    )
    prior.record.methods.append(
        f"The prior over orientation was proportional to {form.write({'depth': depth})}, a common stand-in "
        "for the histogram of natural orientations in Ganguli and Simoncelli 2016."
    )
    return prior


def half_turn_of(period: float | None) -> tuple[float, str]:
    """The period of orientation, and its unit, for data on orientations or directions."""
    if period is None or period in (180, 360):
        return 180.0, "deg"
    for turns in (1, 2):
        if np.isclose(period, turns * np.pi, rtol=1e-3):
            return period / turns, "rad"
    raise InputError(f"A prior over orientation needs a period of 180 or 360 (or π or 2π), not {period:g}.")
