"""Two local learning rules that grow a mosaic of one cell type (Doi et al. 2012, eq. 13 and 14)."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from effdata.core.types import Array

RATE = 0.5  # the share of its own error that each rule removes in a step; the paper gives no rates
TOLERANCE = 1e-6
MAX_STEPS = 20_000


@dataclass(frozen=True)
class Grown:
    """The weights, the steps taken, and the largest relative miss of either target."""

    weights: Array
    steps: int
    miss: float

    @property
    def converged(self) -> bool:
        return self.miss < TOLERANCE


def gaussian_fields(centres: Array, positions: Array, widths: Array) -> Array:
    """A Gaussian of unit norm around each centre, over the inputs at `positions`."""
    squared = cdist(centres, positions, "sqeuclidean")
    fields = np.exp(-(squared - squared.min(axis=1, keepdims=True)) / (2 * widths[:, None] ** 2))
    return fields / np.linalg.norm(fields, axis=1, keepdims=True)


def neighbour_distance(points: Array) -> Array:
    """From each point to the nearest other one."""
    return KDTree(points).query(points, k=2)[0][:, 1]


def grow(start: Array, measured: Array, covariance: Array, input_noise: float) -> Grown:
    """Apply both rules until every cell has the measured mean variance, and every input the mean squared PF.

    Each cell and each input scales its own step by its own sensitivity, which keeps the rules local.
    """

    def hebbian(weights: Array) -> Array:
        return weights @ covariance + input_noise * weights  # ⟨(s + ν) u⟩ for each cell and input

    target_variance = np.vdot(hebbian(measured), measured) / len(measured)
    target_norm = np.vdot(measured, measured) / measured.shape[1]
    weights = start * np.linalg.norm(measured) / np.linalg.norm(start)
    steps = 0
    while True:
        drive = hebbian(weights)
        variance_excess = np.sum(drive * weights, axis=1) - target_variance
        norms = np.sum(weights**2, axis=0)
        miss = max(np.abs(variance_excess).max() / target_variance, np.abs(norms / target_norm - 1).max())
        if miss < TOLERANCE or steps == MAX_STEPS:
            return Grown(weights, steps, float(miss))
        variance_rule = (variance_excess / (2 * np.sum(drive**2, axis=1)))[:, None] * drive
        norm_rule = (norms - target_norm) / (norms + target_norm) * weights
        weights = weights - RATE * (variance_rule + norm_rule)
        steps += 1
