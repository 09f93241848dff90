"""The named hypotheses, what in the cells contradicts each, and which of them no experiment can part."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from effdata.analysis.tuning.distance import gap_size
from effdata.analysis.tuning.metrics import Powers
from effdata.analysis.verdict import ALPHA
from effdata.core.results import Metric
from effdata.core.types import Array
from effdata.theory.tuning.density import PowerFamily
from effdata.theory.tuning.mesh import Mesh
from effdata.theory.tuning.objectives import POWERS, exponents

# A large sample rejects every idealisation, so a prediction fails only if it is missed by more than this: in an
# exponent (a fifth of the way from one objective to the other), or in the KS or the whole Kuiper distance.
TOLERANCE = 0.1
FOR_TWO_TESTS = 2.241 / 1.960  # widens a 95% interval to 97.5%
EXPONENTS = {name: exponents(name).density for name in POWERS} | {"uniform": 0.0, "log-uniform": 1.0}


@dataclass(frozen=True)
class Hypothesis:
    """Cell density and 1/width are both proportional to `base` to this `exponent`."""

    base: Mesh
    exponent: float

    def density_on(self, mesh: Mesh) -> Mesh:
        return mesh.with_density(self.base.power(self.exponent).pdf(mesh.centres) * (mesh.density > 0))

    def exponents_under(self, base: Mesh) -> dict[str, float]:
        """The powers of another `base`, which is not flat, that endless cells of this kind would be given."""
        own, family = self.density_on(base), PowerFamily(base)
        held = own.density > 0
        logs, mass = np.log(base.density[held]), own.mass[held]
        return {
            "density": family.best(family.log_likelihood(np.array([mass @ logs])))[0],
            "width": np.polyfit(logs, np.log(own.density[held]), 1, w=np.sqrt(mass))[0],
        }

    def passes_for(self, other: Hypothesis) -> bool:
        """Whether even endless cells of this kind would not rule out the `other`."""
        base = other.base.between(max(self.base.low, other.base.low), min(self.base.high, other.base.high))
        own, predicted = self.density_on(base), base.power(other.exponent)
        held = own.density > 0
        if np.abs(np.log(own.density[held] / predicted.density[held])).max() < TOLERANCE:
            return True
        if base.is_flat or gap_size(own.cumulative - predicted.cumulative, base.circular) > TOLERANCE:
            return False
        return bool(abs(self.exponents_under(base)["density"] - other.exponent) <= TOLERANCE)


def rivals(prior: Mesh, octaves: Mesh | None) -> dict[str, Hypothesis]:
    bases = {name: octaves if name == "log-uniform" else prior for name in EXPONENTS}
    return {name: Hypothesis(base, EXPONENTS[name]) for name, base in bases.items() if base is not None}


def twins(hypotheses: dict[str, Hypothesis]) -> list[tuple[str, str]]:
    """The pairs that predict nearly the same cells."""
    pairs = combinations(hypotheses.items(), 2)
    return [(a, b) for (a, one), (b, other) in pairs if one.passes_for(other) or other.passes_for(one)]


@dataclass(frozen=True)
class Contest:
    against: dict[str, list[str]]  # what contradicts each hypothesis: "preferred values", "widths"
    twins: list[tuple[str, str]]

    @classmethod
    def of(cls, powers: Powers, octaves: Powers | None) -> Contest:
        """Twins stand or fall together, since only noise could come between them."""
        hypotheses = rivals(powers.base, octaves.base if octaves else None)
        own = {
            name: _failures(octaves if octaves and name == "log-uniform" else powers, hypothesis.exponent)
            for name, hypothesis in hypotheses.items()
        }
        pairs = twins(hypotheses)
        saved = {name for pair in pairs if not all(own[each] for each in pair) for name in pair}
        return cls({name: [] if name in saved else failed for name, failed in own.items()}, pairs)

    @property
    def open(self) -> list[str]:
        return [name for name, failed in self.against.items() if not failed]


def allows(metric: Metric, predicted: float, tolerance: float = TOLERANCE) -> bool:
    """True also for a metric that has no interval."""
    return not misses(metric.value, (metric.high - metric.low) / 2, predicted, tolerance)


def misses(value: ArrayLike, half_width: ArrayLike, predicted: float, tolerance: float = TOLERANCE) -> Array:
    """Whether an exponent, with a 95% interval of this half width, contradicts the prediction."""
    return np.abs(np.subtract(value, predicted)) > np.multiply(FOR_TWO_TESTS, half_width) + tolerance


def model_failures(powers: Powers) -> list[str]:
    """What no power of the base describes."""
    return powers.check.failures(ALPHA) if powers.check and powers.testable else []


def _failures(powers: Powers, exponent: float) -> list[str]:
    too_far = powers.distance_from(powers.base.power(exponent)) - powers.band > TOLERANCE
    holds = {
        "preferred values": allows(powers.exponents["density"], exponent) and not too_far,
        "widths": allows(powers.exponents["width"], exponent),
    }
    return [what for what, held in holds.items() if not held or what in model_failures(powers)]
