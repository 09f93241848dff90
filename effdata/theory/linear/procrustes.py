"""Members of the optimal family, and how far they lie from a measured matrix (Doi et al. 2012, Methods)."""

import numpy as np
from scipy import linalg

from effdata.core.types import Array
from effdata.theory.linear.infomax import Optimum

TOLERANCE = 1e-9  # the iterative fit stops when a step lowers the relative error by less
MAX_STEPS = 5000


def nearest_rotation(
    weights: Array, optimum: Optimum, fitted: Array | None = None, target: Array | None = None
) -> Array:
    """The P that brings P Ω Qᵀ nearest to `weights`, on all cells or on those that `fitted` marks.

    `target` is W Q, if the caller has it.
    """
    target = weights @ optimum.directions if target is None else target
    if fitted is None or fitted.all():
        return polar(target * optimum.gains)
    # There is no closed form, and there are local minima: take the better of two starts.
    size = float(np.sum(weights[fitted] ** 2))
    starts = [polar(rows * optimum.gains) for rows in (target, target * fitted[:, None])]
    fits = [_fit_some_rows(target, optimum.gains, fitted, start, size) for start in starts]
    return min(fits, key=lambda rotation: np.sum((rotation * optimum.gains - target)[fitted] ** 2))


def random_rotation(n_cells: int, optimum: Optimum, rng: np.random.Generator) -> Array:
    """A P drawn uniformly."""
    rotation, triangle = np.linalg.qr(rng.standard_normal((n_cells, len(optimum.gains))))
    return rotation * np.sign(triangle.diagonal())


def least_relative_error(
    weights: Array, optimum: Optimum, fitted: Array | None = None, target: Array | None = None
) -> float:
    """‖member − W‖² / ‖W‖² for the nearest member. With every cell fitted, singular values alone give it."""
    target = weights @ optimum.directions if target is None else target
    if fitted is None or fitted.all():
        excess = optimum.allocation.powers.sum() - 2 * agreement(target, optimum.gains)
    else:
        member = (nearest_rotation(weights, optimum, fitted, target) * optimum.gains)[fitted]
        excess, weights = np.vdot(member, member - 2 * target[fitted]), weights[fitted]
    return max(0.0, float(1 + excess / np.vdot(weights, weights)))


def agreement(target: Array, gains: Array) -> float:
    """The largest inner product of the weights with any P Ω Qᵀ, where `target` is W Q and Ω holds `gains`."""
    scaled = (target * gains)[:, gains > 0]
    square = scaled.T @ scaled if len(scaled) >= scaled.shape[1] else scaled @ scaled.T
    return float(np.sqrt(np.maximum(np.linalg.eigvalsh(square), 0)).sum())


def polar(matrix: Array) -> Array:
    """The nearest matrix with orthonormal columns."""
    left, _, right = linalg.svd(matrix, full_matrices=False, check_finite=False)
    return left @ right


def _fit_some_rows(target: Array, gains: Array, fitted: Array, rotation: Array, size: float) -> Array:
    """Let the other rows aim at wherever they now are, refit, and repeat (Gower and Dijksterhuis 2004).

    A plain step never raises the error. Momentum speeds it up, and is dropped whenever it stops helping.
    """

    def error(candidate: Array) -> float:
        return float(np.sum((candidate[fitted] * gains - target[fitted]) ** 2)) / size

    previous, run = rotation, 0
    for _ in range(MAX_STEPS):
        ahead = rotation + run / (run + 3) * (rotation - previous)
        candidate = polar(np.where(fitted[:, None], target, ahead * gains) * gains)
        if error(rotation) - error(candidate) > TOLERANCE:
            previous, rotation, run = rotation, candidate, run + 1
        elif run == 0:
            break
        else:
            run = 0
    return rotation
