"""Giving every cell the same response variance, which costs no error (Doi and Lewicki 2014, eq. 6).

A code is ``mixing @ canonical``, where `mixing` (cells × modes) has orthonormal columns and the canonical
rows are uncorrelated, with response variances `power` that sum to the number of cells.
"""

import numpy as np

from effdata.core.types import Array

_TOLERANCE = 1e-11
_NEWTON_STEPS = 30
_LARGEST_ANGLE = 0.3  # radians in one Newton step


def cell_variances(mixing: Array, power: Array) -> Array:
    return mixing**2 @ power


def equalize_power(mixing: Array, power: Array) -> Array:
    """A mixing near the given one in which every cell has variance 1.

    Newton steps take the smallest rotation, so fields keep their shape. Where those stall (cells that are
    uncorrelated), Givens rotations, which always succeed, do the rest.
    """
    for _ in range(_NEWTON_STEPS):
        if np.abs(cell_variances(mixing, power) - 1).max() < _TOLERANCE:
            return mixing
        mixing = _newton_step(mixing, power)
    return _givens_sweep(mixing, power)


def _newton_step(mixing: Array, power: Array) -> Array:
    """The smallest rotation of the cells that evens their variances to first order."""
    responses = (mixing * power) @ mixing.T
    coupling = responses**2
    identity = np.eye(len(mixing))
    laplacian = np.diag(coupling.sum(axis=1)) - coupling
    potential = np.linalg.solve(laplacian + 1e-10 * coupling.max() * identity, (1 - np.diag(responses)) / 2)
    angles = (potential[:, None] - potential) * responses
    angles *= _LARGEST_ANGLE / max(_LARGEST_ANGLE, np.linalg.norm(angles, axis=1).max())
    return np.linalg.solve(identity - angles / 2, mixing + angles @ mixing / 2)  # Cayley: exactly orthogonal


def _givens_sweep(mixing: Array, power: Array) -> Array:
    """Rotate the weakest cell with the strongest until it has variance 1, and so on through the cells."""
    mixing = mixing.copy()
    excess = cell_variances(mixing, power) - 1
    for _ in range(len(mixing) - 1):
        weak, strong = int(np.argmin(excess)), int(np.argmax(excess))
        if excess[weak] >= 0 or excess[strong] <= 0:
            break
        shared = (mixing[weak] * power) @ mixing[strong]
        root = np.sqrt(shared**2 - excess[weak] * excess[strong])
        angle = np.arctan(-excess[weak] / (shared + np.copysign(root, shared)))
        rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        mixing[[weak, strong]] = rotation @ mixing[[weak, strong]]
        excess[strong] += excess[weak]
        excess[weak] = 0
    return mixing
