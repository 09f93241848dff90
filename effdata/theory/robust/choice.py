"""Choosing one code among the many of least error (Doi and Lewicki 2014, eq. 12-14).

The paper alternates gradient steps with a projection back onto the optimal codes. Here L-BFGS moves the
orthogonal mixing itself, so no step leaves them, and an augmented Lagrangian evens the cells' variances.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from effdata.core.types import Array
from effdata.theory.robust.penalties import Cost, Penalty
from effdata.theory.robust.power import cell_variances, equalize_power

MAX_ROUNDS = 100
_STEPS_PER_ROUND = 30
_COST_TOLERANCE = 1e-3  # the share by which a round must lower the cost for the search to go on
_POWER_TOLERANCE = 0.01  # the paper's; what remains is then removed exactly
_FIRST_STIFFNESS = 10.0


@dataclass(frozen=True)
class Choice:
    weights: Array
    costs: Array  # the penalty at the start, after each round, and of `weights`; empty without a penalty
    converged: bool


def choose_code(
    canonical: Array,
    power: Array,
    start: Array,
    penalty: Penalty | None,
    *,
    equal_power: bool,
    rounds: Iterable[int] = range(MAX_ROUNDS),
) -> Choice:
    """The orthogonal mixture of `canonical` at a local minimum of `penalty`, peaks made positive.

    `canonical` has a row for each mode in use, and `power` those rows' response variances. The search begins
    at the mixture nearest `start`, cells × inputs.
    """
    left, _, right = np.linalg.svd(start @ canonical.T, full_matrices=False)
    mixing, converged = left @ right, True
    costs: list[float] = []
    if penalty is not None:
        mixing, costs, converged = _search(mixing, canonical, power if equal_power else None, penalty, rounds)
    weights = (equalize_power(mixing, power) if equal_power else mixing) @ canonical
    if penalty is not None:
        costs.append(penalty(weights)(weights)[0])
    peaks = weights[np.arange(len(weights)), np.argmax(np.abs(weights), axis=1)]
    return Choice(weights * np.where(peaks < 0, -1, 1)[:, None], np.array(costs), converged)


def _search(
    mixing: Array, canonical: Array, power: Array | None, penalty: Penalty, rounds: Iterable[int]
) -> tuple[Array, list[float], bool]:
    """Rounds of descent, between which the penalty's centres and the multipliers are brought up to date."""
    multipliers, stiffness, violation = np.zeros(len(mixing)), _FIRST_STIFFNESS, np.inf
    cost = penalty(mixing @ canonical)
    costs = [cost(mixing @ canonical)[0]]
    unit = max(costs[0], 1e-9 * float(np.sum(canonical**2)) / len(mixing))
    for _ in rounds:
        mixing = _descend(mixing, _Objective(canonical, cost, unit, power, multipliers, stiffness))
        cost = penalty(mixing @ canonical)
        costs.append(cost(mixing @ canonical)[0])
        excess = np.zeros(len(mixing)) if power is None else cell_variances(mixing, power) - 1
        settled = abs(costs[-2] - costs[-1]) <= _COST_TOLERANCE * max(costs[-1], 1e-6 * unit)
        before, violation = violation, np.abs(excess).max()
        if settled and violation <= _POWER_TOLERANCE:
            return mixing, costs, True
        multipliers = multipliers + stiffness * excess
        if violation > max(_POWER_TOLERANCE, before / 2):
            stiffness *= 2
    return mixing, costs, False


@dataclass(frozen=True)
class _Objective:
    """The cost in units of its first value, plus the price of unequal variances if `power` is given."""

    canonical: Array
    cost: Cost
    unit: float
    power: Array | None
    multipliers: Array
    stiffness: float

    def __call__(self, mixing: Array) -> tuple[float, Array]:
        value, slope = self.cost(mixing @ self.canonical)
        value, slope = value / self.unit, slope @ self.canonical.T / self.unit
        if self.power is not None:
            excess = cell_variances(mixing, self.power) - 1
            value += float(np.mean((self.multipliers + self.stiffness / 2 * excess) * excess))
            pull = (self.multipliers + self.stiffness * excess) / len(mixing)
            slope += 2 * pull[:, None] * mixing * self.power
        return value, slope


def _descend(mixing: Array, objective: _Objective) -> Array:
    """One round of L-BFGS over a free matrix, whose orthonormalised columns are the mixing."""

    def of_free(flat: Array) -> tuple[float, Array]:
        orthonormal, triangle = _orthonormalize(flat.reshape(mixing.shape))
        value, slope = objective(orthonormal)
        overlap = np.tril(slope.T @ orthonormal)
        tangent = slope - orthonormal @ (overlap + np.tril(overlap, -1).T)
        return value, solve_triangular(triangle, tangent.T, check_finite=False).T.ravel()

    options = {"maxiter": _STEPS_PER_ROUND, "ftol": 1e-12, "gtol": 1e-12, "maxcor": 6}
    found = minimize(of_free, mixing.ravel(), jac=True, method="L-BFGS-B", options=options)
    return _orthonormalize(found.x.reshape(mixing.shape))[0]


def _orthonormalize(free: Array) -> tuple[Array, Array]:
    """The QR decomposition whose triangle has a positive diagonal, and so is smooth in `free`."""
    triangle = cholesky(free.T @ free, check_finite=False)
    return solve_triangular(triangle, free.T, trans="T", check_finite=False).T, triangle
