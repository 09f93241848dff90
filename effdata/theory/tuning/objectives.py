"""What each objective predicts, as powers of the prior (Ganguli and Simoncelli 2016, eq. 1, 2, 9, 10)."""

from dataclasses import dataclass

import numpy as np

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.theory.tuning.mesh import Mesh

POWERS = {"infomax": 0.0, "discrimax": -1.0}


@dataclass(frozen=True)
class Exponents:
    """Cell density ∝ p^density, width ∝ p^−density, gain ∝ p^gain, discrimination threshold ∝ p^−threshold."""

    density: float
    gain: float
    threshold: float


def exponents(objective: str | float) -> Exponents:
    """The optimum of "infomax", "discrimax" or the mean of any power of the Fisher information."""
    power = _power(objective)
    return Exponents(
        density=(1 - power) / (1 - 3 * power),
        gain=2 * power / (1 - 3 * power),
        threshold=1 / (1 - 3 * power),
    )


def _power(objective: str | float) -> float:
    try:
        power = float(POWERS.get(str(objective).strip().lower(), objective))
    except (TypeError, ValueError):
        raise InputError(
            f"The objective {objective!r} is not known. Give infomax, discrimax, or a power of the Fisher "
            "information below 1/3 (0 is infomax, -1 discrimax)."
        ) from None
    if not -np.inf < power < 1 / 3:
        raise InputError(
            f"The power {power:g} has no optimal population: from 1/3 up, all cells would go to one stimulus. "
            "Give a finite power below 1/3 (0 is infomax, -1 discrimax)."
        )
    return power


def tiling(n_cells: int) -> Array:
    """The quantiles of the cell density at which an optimal population's cells sit."""
    return (np.arange(n_cells) + 0.5) / n_cells


def widths(cell_density: Mesh, preferred: Array, coverage: float) -> Array:
    """Widths inversely proportional to cell density: each spans the share `coverage` of the population."""
    return coverage / cell_density.pdf(preferred)
