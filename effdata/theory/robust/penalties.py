"""The resource costs by which the papers choose among codes of equal error.

Positions are in units of the input spacing. A `Penalty` is given the current weights, from which it takes
whatever it holds fixed for a round of the search (field centres, a smoothing width), and returns a `Cost`.
"""

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.spatial.distance import cdist

from effdata.core.types import Array
from effdata.theory.linear.development import gaussian_fields

Cost: TypeAlias = Callable[[Array], tuple[float, Array]]  # weights -> mean cost per cell, and its gradient
Penalty: TypeAlias = Callable[[Array], Cost]

_WEIGHT_ROUNDING = 0.01  # |w| is rounded off below this share of a typical peak weight
_RESPONSE_ROUNDING = 0.1  # and |u| below this share of a response's standard deviation
_RHO = 0.5


def weight_sparsity() -> Penalty:
    """The L1 norm of each field (Doi and Lewicki 2014, eq. 9)."""
    return lambda current: _priced_l1(1.0, current)


def wiring_length(positions: Array) -> Penalty:
    """``Σ |w| (ρ d² + 1)``, with d measured from the field's centre of mass (Doi and Lewicki 2007)."""

    def penalty(current: Array) -> Cost:
        mass = np.abs(current)
        centres = mass @ positions / np.maximum(mass.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        return _priced_l1(_RHO * cdist(centres, positions, "sqeuclidean") + 1, current)

    return penalty


def locality(positions: Array) -> Penalty:
    """``Σ d² w²``, with d measured from the field's peak (Doi and Lewicki 2014, eq. 11)."""

    def penalty(current: Array) -> Cost:
        peaks = positions[np.argmax(np.abs(current), axis=1)]
        prices = cdist(peaks, positions, "sqeuclidean") / len(current)
        return lambda weights: (float(np.sum(prices * weights**2)), 2 * prices * weights)

    return penalty


def response_sparsity(observed: Array) -> Penalty:
    """The mean of ``|u|^(2/3)`` over observed signals, samples × inputs (2014, eq. 10 with β = 2)."""
    observed = observed.astype(np.float32)  # its rounding is far below the sampling error, at half the time

    def cost(weights: Array) -> tuple[float, Array]:
        responses = weights.astype(np.float32) @ observed.T
        squared = responses**2 + _RESPONSE_ROUNDING**2
        root = np.cbrt(squared)
        slope = (responses * root / squared) @ observed
        return float(root.mean(dtype=float)), slope.astype(float) * (2 / 3 / root.size)

    return lambda current: cost


def distance_from(target: Array) -> Penalty:
    """The squared distance from a target matrix (2014, eq. 14), scaled to the size of the code."""

    def penalty(current: Array) -> Cost:
        scaled = target * np.linalg.norm(current) / np.linalg.norm(target)
        return lambda weights: (
            float(np.sum((weights - scaled) ** 2)) / len(target),
            2 * (weights - scaled) / len(target),
        )

    return penalty


def gaussian_bumps(positions: Array, n_cells: int, rng: np.random.Generator) -> Array:
    """Bumps that tile the inputs: k-means centres, and σ a quarter of ``√(N / (M π))``. Rows have norm 1."""
    sigma = np.sqrt(len(positions) / (n_cells * np.pi)) / 4
    return gaussian_fields(_tiling(positions, n_cells, rng), positions, np.full(n_cells, sigma))


def independent_fields(canonical: Array, observed: Array, n_cells: int, rng: np.random.Generator) -> Array:
    """A start for `response_sparsity`, whose cost is nearly flat at a random one: independent components.

    If cells outnumber the modes in use, components repeat, slightly perturbed so that they can part.
    """
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    responses = observed @ canonical.T
    analysis = FastICA(whiten=False, max_iter=60, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the search that follows reports its own
        unmixing = analysis.fit(responses / responses.std(axis=0)).components_
    mixing = np.resize(unmixing, (n_cells, len(canonical)))
    return rng.normal(mixing, 0.05 / np.sqrt(len(canonical))) @ canonical


def _tiling(positions: Array, n_cells: int, rng: np.random.Generator) -> Array:
    """Evenly spread centres, from points scattered over the area that the inputs cover."""
    from sklearn.cluster import KMeans

    if n_cells % len(positions) == 0:
        return np.tile(positions, (n_cells // len(positions), 1))
    points = np.repeat(positions, max(4, 50 * n_cells // len(positions)), axis=0)
    points = points + rng.uniform(-0.5, 0.5, points.shape)
    return KMeans(n_cells, n_init=3, random_state=int(rng.integers(2**31))).fit(points).cluster_centers_


def _priced_l1(prices: Array | float, current: Array) -> Cost:
    rounding = _WEIGHT_ROUNDING * np.abs(current).max(axis=1).mean()

    def cost(weights: Array) -> tuple[float, Array]:
        size = np.sqrt(weights**2 + rounding**2)
        return float(np.sum(prices * (size - rounding))) / len(weights), prices * weights / size / len(
            weights
        )

    return cost
