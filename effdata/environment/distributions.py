"""scipy's continuous distributions as priors: found by name, truncated, or wrapped round a circle."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.environment.prior import Prior, TabulatedPrior, running_total
from effdata.environment.spec import Spec

_ALIASES = {"normal": "norm", "gaussian": "norm", "exponential": "expon", "lognormal": "lognorm"}
_NODES, _WEIGHTS = special.roots_sh_legendre(6)
# Moments are summed piece by piece between quantiles: evenly in the bulk, geometrically into each tail.
_HALF_QUANTILES = np.concatenate([np.geomspace(1e-35, 0.01, 200), np.linspace(0.01, 0.5, 300)[1:]])
_CIRCLE_KNOTS = 4097
_MOST_TURNS = 200


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DistributionPrior(Prior):
    """A frozen scipy distribution, truncated to `limits`."""

    distribution: Any
    limits: tuple[float, float]

    def __post_init__(self) -> None:
        if not self._mass > 1e-300:
            raise self._empty()

    @property
    def low(self) -> float:
        return self.limits[0]

    @property
    def high(self) -> float:
        return self.limits[1]

    @cached_property
    def mean(self) -> float:
        if not self._is_bounded and not np.isfinite(self.distribution.mean()):
            return np.nan
        return float(self.distribution.mean() if self._mass == 1 else self._partial_means[-1])

    @cached_property
    def variance(self) -> float:
        if not self._is_bounded and not np.isfinite(self.distribution.var()):
            return np.inf
        if self._mass == 1:
            return float(self.distribution.var())
        return float(self._moment(self._knots[:-1], self._knots[1:], 2, self.mean).sum())

    def pdf(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        density = self._call("pdf", x) / self._mass
        return np.where((x < self.low) | (x > self.high) | np.isinf(x), 0.0, density)[()]

    def cdf(self, x: ArrayLike) -> Array:
        x = np.clip(np.asarray(x, dtype=float), self.low, self.high)
        if self._below_low <= 0.5:
            return np.clip((self._call("cdf", x) - self._below_low) / self._mass, 0, 1)
        return np.clip((self._above_low - self._call("sf", x)) / self._mass, 0, 1)

    def sf(self, x: ArrayLike) -> Array:
        x = np.clip(np.asarray(x, dtype=float), self.low, self.high)
        if self._above_high <= 0.5:
            return np.clip((self._call("sf", x) - self._above_high) / self._mass, 0, 1)
        return np.clip((self._below_high - self._call("cdf", x)) / self._mass, 0, 1)

    def ppf(self, q: ArrayLike) -> Array:
        q = np.asarray(q, dtype=float)
        if self._below_low <= 0.5:
            x = self._call("ppf", np.minimum(self._below_low + q * self._mass, 1))
        else:
            x = self._call("isf", self._above_high + (1 - q) * self._mass)
        return np.where((q >= 0) & (q <= 1), np.clip(x, self.low, self.high), np.nan)[()]

    def partial_mean(self, x: ArrayLike) -> Array:
        x = np.clip(np.asarray(x, dtype=float), self._knots[0], self._knots[-1])
        if np.isnan(self.mean):
            return x * np.nan
        piece = np.searchsorted(self._knots[1:-1], x, side="right")
        start = self._knots[piece]
        mass = self.cdf(x) - self._below_knots[piece]
        return self._partial_means[piece] + start * mass + self._moment(start, x, 1, start)

    def between(self, low: float, high: float) -> "DistributionPrior":
        return replace(self, limits=(low, high))

    def _call(self, method: str, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # far in a tail, scipy's formulas overflow on the way to 0
            return getattr(self.distribution, method)(x)

    def _moment(self, start: Array, end: Array, order: int, about: Array | float) -> Array:
        """The integral of (s - about)^order p(s) over each short piece, by Gauss-Legendre quadrature."""
        length = np.asarray(end - start)
        s = np.asarray(start)[..., None] + length[..., None] * _NODES
        density = np.nan_to_num(self._call("pdf", s), posinf=0.0) / self._mass
        return length * (((s - np.asarray(about)[..., None]) ** order * density) @ _WEIGHTS)

    @property
    def _is_bounded(self) -> bool:
        return bool(np.isfinite(self.limits).all())

    @cached_property
    def _below_low(self) -> float:
        return float(self._call("cdf", self.low))

    @cached_property
    def _above_low(self) -> float:
        return float(self._call("sf", self.low))

    @cached_property
    def _below_high(self) -> float:
        return float(self._call("cdf", self.high))

    @cached_property
    def _above_high(self) -> float:
        return float(self._call("sf", self.high))

    @cached_property
    def _mass(self) -> float:
        if self._below_low <= 0.5:
            return self._below_high - self._below_low
        return self._above_low - self._above_high

    @cached_property
    def _knots(self) -> Array:
        upper = self._call("isf", np.minimum(self._above_high + _HALF_QUANTILES * self._mass, 1))
        knots = np.concatenate([self.limits, self.ppf(_HALF_QUANTILES), upper])
        return np.unique(np.clip(knots[np.abs(knots) < 1e100], self.low, self.high))

    @cached_property
    def _below_knots(self) -> Array:
        return self.cdf(self._knots)

    @cached_property
    def _partial_means(self) -> Array:
        start, end = self._knots[:-1], self._knots[1:]
        masses = np.where(
            self._below_knots[1:] < 0.5, np.diff(self._below_knots), -np.diff(self.sf(self._knots))
        )
        return running_total(start * masses + self._moment(start, end, 1, start))


def find_family(name: str) -> Any:
    """The scipy family of that name, continuous or discrete, or None."""
    name = name.replace("-", "_")
    family = vars(stats).get(_ALIASES.get(name, name))
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None


def freeze(spec: Spec, period: float | None) -> Any:
    """The distribution that a SPEC such as `gamma:a=2,scale=3` names."""
    family = find_family(spec.name)
    _require_continuous(family, spec.name)
    shapes = {shape.strip().lower(): shape.strip() for shape in (family.shapes or "").split(",") if shape}
    spec.allow([*shapes, "loc", "scale"])
    if missing := [shape for shape in shapes if shape not in spec.options]:
        example = ",".join(f"{shape}=..." for shape in shapes)
        raise InputError(f"The prior {spec.name} needs {' and '.join(missing)}. Write {spec.name}:{example}")
    parameters = {shapes.get(key, key): spec.number(key) for key in spec.options}
    if family.name == "vonmises" and period is not None:
        parameters.setdefault("scale", period / (2 * np.pi))
    return family(**parameters)


def is_distribution(value: object) -> bool:
    return isinstance(getattr(value, "dist", None), stats.rv_continuous | stats.rv_discrete)


def describe(distribution: Any) -> str:
    """A frozen distribution written as its SPEC."""
    return distribution.dist.name + "".join(
        f"{',' if i else ':'}{name}={value:g}"
        for i, (name, value) in enumerate(_parameters(distribution).items())
    )


def distribution_prior(distribution: Any, label: str, period: float | None) -> Prior:
    _require_continuous(distribution.dist, label)
    with np.errstate(all="ignore"):
        low, high = (float(end) for end in distribution.support())
    if not low < high:
        raise InputError(
            f"The parameters of the prior {label} are not valid: scale must be above 0, and "
            f"scipy.stats.{distribution.dist.name} documents the limits of the others."
        )
    prior: Prior
    if distribution.dist.name == "vonmises":
        prior = _von_mises(distribution, label, period)
    elif period is not None:
        prior = _wrapped(distribution, label, period)
    else:
        spread = distribution.ppf([0.01, 0.99])
        log_axis = bool(low >= 0 and spread[1] > 30 * spread[0] and distribution.median() < spread[1] / 10)
        prior = DistributionPrior(
            distribution=distribution, limits=(low, high), label=label, log_axis=log_axis
        )
    prior.record.methods.append(f"The prior was the distribution {label} of scipy.stats.")
    return prior


def _parameters(distribution: Any) -> dict[str, float]:
    shapes = [shape.strip() for shape in (distribution.dist.shapes or "").split(",") if shape]
    parameters = dict(zip([*shapes, "loc", "scale"], distribution.args, strict=False)) | distribution.kwds
    if any(np.ndim(value) for value in parameters.values()):
        raise InputError("The prior must be one distribution, but its parameters are arrays.")
    return parameters


def _require_continuous(family: Any, label: str) -> None:
    if not isinstance(family, stats.rv_continuous):
        raise InputError(f"{label} is a discrete distribution, and a prior needs a continuous one.")


def _von_mises(distribution: Any, label: str, period: float | None) -> TabulatedPrior:
    """scipy's von Mises density repeats for ever, every 2π × scale."""
    own_period = 2 * np.pi * _parameters(distribution).get("scale", 1.0)
    period = own_period if period is None else period
    if not np.isclose(period, own_period, rtol=1e-3):
        raise InputError(
            f"The prior {label} repeats every {own_period:g}, but the period is {period:g}. "
            f"Give it scale={period / (2 * np.pi):.6g}."
        )
    knots = np.linspace(0, period, _CIRCLE_KNOTS)
    heights = distribution.pdf(knots * own_period / period)
    return TabulatedPrior(knots=knots, heights=heights, label=label, period=period)


def _wrapped(distribution: Any, label: str, period: float) -> TabulatedPrior:
    first, last = np.floor(distribution.ppf([1e-9, 1 - 1e-9]) / period)
    if not last - first <= _MOST_TURNS:
        raise InputError(
            f"The prior {label} is too wide to wrap round a circle of period {period:g}. "
            "Use uniform, or vonmises:kappa=...,loc=..."
        )
    knots = np.linspace(0, period, _CIRCLE_KNOTS)
    # Probabilities of short arcs, not densities, so that a step or a pole of the density does no harm.
    edges = np.append(knots, period + knots[1]) - knots[1] / 2
    turns = period * np.arange(first - 1, last + 2)[:, None]
    with np.errstate(all="ignore"):
        below, above = distribution.cdf(edges + turns), distribution.sf(edges + turns)
    heights = np.where(below[:, 1:] < 0.5, np.diff(below), -np.diff(above)).sum(axis=0)
    prior = TabulatedPrior(knots=knots, heights=heights, label=label, period=period)
    prior.record.notes.append(f"The prior {label} was wrapped round a circle of period {period:g}.")
    return prior
