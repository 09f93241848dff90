"""The weights that carry the most information within two budgets (Doi et al. 2012, eq. 4–8).

The budgets are response variance and squared weight. They are upper limits, where the paper writes
equalities: a measured matrix often leaves one of them slack, and spending it then loses information.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from effdata.core.types import Array
from effdata.theory.linear.channel import Noise, Responses, gaussian_bits
from effdata.theory.linear.signal import TIE, Signal


@dataclass(frozen=True)
class Budget:
    variance: float
    squared_weight: float

    @classmethod
    def of(cls, responses: Responses, noise: Noise) -> "Budget":
        return cls(responses.variance(noise.input), responses.squared_weight)


@dataclass(frozen=True)
class Allocation:
    """The squared gain of each eigenvector in use, what they carry, and the share of each budget spent."""

    powers: Array
    information: float
    variance_used: float
    weight_used: float


@dataclass(frozen=True)
class Optimum:
    """The optimal matrices P Ω Qᵀ: Q is `directions`, Ω is `gains`, and P has orthonormal columns."""

    directions: Array
    allocation: Allocation

    @property
    def gains(self) -> Array:
        return np.sqrt(self.allocation.powers)

    def member(self, rotation: Array) -> Array:
        return (rotation * self.gains) @ self.directions.T


def allocate(eigenvalues: Array, n_cells: int, noise: Noise, budget: Budget) -> Allocation:
    """Share both budgets among the eigenvectors (largest eigenvalue first) so as to carry the most."""
    snr = eigenvalues[:n_cells][eigenvalues[:n_cells] > 0] / noise.input
    unit = noise.output / noise.input  # the power at which a mode passes as much input noise as output noise
    variance_cost = (snr + 1) * noise.output / budget.variance
    weight_cost = np.full_like(snr, unit / budget.squared_weight)
    powers = _fill_two_budgets(snr, variance_cost, weight_cost)
    return Allocation(
        powers=unit * powers[powers > 0],
        information=float(gaussian_bits(snr * powers / (powers + 1)).sum()),
        variance_used=float(variance_cost @ powers),
        weight_used=float(weight_cost @ powers),
    )


def optimum_for(weights: Array, signal: Signal, responses: Responses, noise: Noise) -> Optimum:
    """The best codes with as many cells as `weights`, and no more response variance or squared weight."""
    allocation = allocate(signal.eigenvalues, len(weights), noise, Budget.of(responses, noise))
    return Optimum(leading_directions(signal, len(allocation.powers), weights), allocation)


def tied_modes(eigenvalues: Array, n_used: int) -> range:
    """The modes whose eigenvalue equals that of the last one used, if some of them go unused; else none."""
    last = eigenvalues[n_used - 1]
    equal = np.flatnonzero(np.abs(eigenvalues - last) <= TIE * last)
    return range(equal[0], equal[-1] + 1) if equal[-1] >= n_used else range(0)


def leading_directions(signal: Signal, count: int, weights: Array) -> Array:
    """The top eigenvectors. Among equally good ones, those that hold most of the measured weight."""
    directions = signal.eigenvectors[:, :count]
    if tied := tied_modes(signal.eigenvalues, count):
        space = signal.eigenvectors[:, tied]
        favoured = np.linalg.svd(weights @ space, full_matrices=False).Vh
        return np.hstack([directions[:, : tied.start], space @ favoured[: count - tied.start].T])
    return directions


def _fill_two_budgets(snr: Array, first_cost: Array, second_cost: Array) -> Array:
    """Both budgets act as one, at the blend of their costs where neither is overspent."""
    level = math.nan

    @cache
    def fill(blend: float) -> Array:
        nonlocal level
        powers, level = _fill(snr, blend * first_cost + (1 - blend) * second_cost, level)
        return powers

    def imbalance(blend: float) -> float:
        return float((first_cost - second_cost) @ fill(blend))

    for blend, other_cost in ((1.0, second_cost), (0.0, first_cost)):
        powers = fill(blend)
        if other_cost @ powers <= 1 + 1e-12:
            return powers
    powers = fill(brentq(imbalance, 0, 1, xtol=1e-15, rtol=1e-11, maxiter=500))
    return powers / max(first_cost @ powers, second_cost @ powers)


def _fill(snr: Array, cost: Array, guess: float) -> tuple[Array, float]:
    """Water-filling of a unit budget: y solves ((snr + 1) y + 1)(y + 1) = level² · snr / cost, or is 0.

    Spending is nearly linear in the level, so Newton's steps from a `guess` find it. A bracket keeps them safe.
    """
    worth = snr / cost
    offset, floor, slope = snr + 2, snr * snr, 4 * (snr + 1)
    low, high = worth.max() ** -0.5, 2 * math.sqrt((((snr + 1) / cost + 1) * (1 / cost + 1) / worth).min())
    level = guess if low < guess < high else math.sqrt(low * high)
    for _ in range(200):
        product = level * level * worth
        root = np.sqrt(floor + slope * product)
        powers = np.maximum(product - 1, 0) / (offset + root)  # halved
        excess, growth = 2 * float(cost @ powers) - 1, 2 * level * float(snr @ ((powers > 0) / root))
        if abs(excess) < 1e-13 or (high - low < 1e-15 * high and excess > -1):
            break
        low, high = (level, high) if excess < 0 else (low, level)
        newton = level - excess / growth if growth else math.nan
        level = newton if low < newton < high else math.sqrt(low * high)
    return powers / (cost @ powers), level
