"""Inner products of projective fields, Z = WᵀW: the same for every optimum (Doi et al. 2012, Fig. 3)."""

import numpy as np

from effdata.core.types import Array
from effdata.theory.linear.channel import Responses
from effdata.theory.linear.infomax import Optimum

FLAT = 1e-10  # off-diagonal entries that hold less of Z's squared size than this are rounding error
FLAT_SINGLE = 1e-5  # the same in single precision


def pf_correlation(
    weights: Array, responses: Responses, optimum: Optimum, target: Array | None = None
) -> float:
    """Correlation of the off-diagonal entries of the measured and optimal Z; NaN if either is constant.

    Every sum over pairs of inputs is a sum over cells, so no inputs × inputs matrix is formed. `target` is W Q,
    if the caller has it.
    """
    n_pairs = weights.shape[1] * (weights.shape[1] - 1)
    if n_pairs == 0:
        return np.nan
    powers, directions = optimum.allocation.powers, optimum.directions
    diagonals = np.stack([np.einsum("ci,ci->i", weights, weights), directions**2 @ powers])
    totals = np.array([np.sum(weights.sum(axis=1) ** 2), directions.sum(axis=0) ** 2 @ powers])
    cross = np.sum((weights @ directions if target is None else target) ** 2 @ powers)
    products = np.array([[np.sum(responses.overlap**2), cross], [cross, powers @ powers]])

    sums = totals - diagonals.sum(axis=1)
    scatter = products - diagonals @ diagonals.T - np.outer(sums, sums) / n_pairs
    flat = FLAT_SINGLE if weights.dtype == np.float32 else FLAT
    if np.any(scatter.diagonal() <= flat * products.diagonal()):
        return np.nan
    return float(np.clip(scatter[0, 1] / np.sqrt(scatter[0, 0] * scatter[1, 1]), -1, 1))
