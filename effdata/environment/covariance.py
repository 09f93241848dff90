"""The signal covariance of a recording's inputs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.theory.linear.screen import independent_blocks

_EXTREME = 1e60
_ROUNDING = 1e-3  # of the mean variance: what a covariance written to three or four digits can be off by


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Covariance:
    """A positive semi-definite matrix over `inputs`, which are indices into the recording's inputs.

    `n_units` counts the images or samples that it was estimated from, and is 0 if it is exact.
    """

    operator: Any  # the matrix, or for a screen `Stationary`
    inputs: Array
    label: str
    record: Record = field(default_factory=Record)
    n_units: int = 0
    estimator: Callable[[Array], Any] | None = None
    of_scenes: bool = False  # whether it comes from images or their model, with positions in degrees
    has_optics: bool = False  # whether the eye has already blurred them

    def __post_init__(self) -> None:
        variance = self.operator.diagonal().max(initial=0)
        if variance > _EXTREME or 0 < variance < 1 / _EXTREME:
            raise InputError(
                f"The prior's largest variance is {variance:g}, whose products cannot be computed. Rescale the "
                "prior: no score depends on its scale."
            )

    @cached_property
    def matrix(self) -> Array:
        return np.asarray(self.operator)

    @property
    def units(self) -> str:
        """What `n_units` counts."""
        return "images" if self.of_scenes else "stimulus samples"

    def reweighted(self, counts: Array) -> Any:
        """The operator with each unit counted `counts` times: a bootstrap or jackknife sample."""
        return self.operator if self.estimator is None else self.estimator(np.asarray(counts, dtype=float))

    def __repr__(self) -> str:
        return f"Covariance({self.label}, {len(self.inputs)} inputs)"


def sample_covariance(samples: Array, counts: Array) -> Array:
    """Of samples × inputs, each sample counted `counts` times."""
    deviations = (samples - counts @ samples / counts.sum()) * np.sqrt(counts)[:, None]
    return deviations.T @ deviations / max(counts.sum() - 1, 1)


def nearest_semidefinite(matrix: Any) -> tuple[Any, float]:
    """A symmetric matrix with its negative eigenvalues set to zero, and the lowest of them (or 0).

    A Cholesky factorisation, which costs a small part of the eigenvalues, shows when there are none.
    """
    for _, block in independent_blocks(matrix):
        block.flat[:: len(block) + 1] += 1e-10 * matrix.diagonal().mean()
        if linalg.lapack.dpotrf(block.T, overwrite_a=True, clean=False)[1]:
            break
    else:
        return matrix, 0.0
    del block
    values, vectors = linalg.eigh(matrix := np.asarray(matrix), driver="evd")
    negative = vectors[:, values < 0] * np.sqrt(-values[values < 0])
    return matrix + negative @ negative.T, float(min(values[0], 0))


def checked_covariance(matrix: Array, name: str, record: Record) -> Array:
    """A user's square matrix, if it is a covariance to within rounding."""
    if not np.isfinite(matrix).all():
        raise InputError(
            f"{name} has {np.sum(~np.isfinite(matrix)):,} missing or infinite entries. "
            "A covariance needs every entry, in both triangles."
        )
    variances = np.diag(matrix)
    if variances.min() < 0 or variances.max() == 0:
        raise InputError(
            f"{name} has no variance, or is not positive semi-definite: its diagonal runs from "
            f"{variances.min():g} to {variances.max():g}. Check that it is a covariance, not a distance."
        )
    if not np.array_equal(matrix, matrix.T):
        difference = np.abs(matrix - matrix.T)
        if difference.max() > _ROUNDING * variances.mean():
            row, column = np.unravel_index(difference.argmax(), matrix.shape)
            raise InputError(
                f"{name} is not symmetric: row {row + 1}, column {column + 1} is {matrix[row, column]:g}, and "
                f"its mirror image {matrix[column, row]:g}. If its rows are observations, use samples:FILE."
            )
        matrix = (matrix + matrix.T) / 2
    repaired, lowest = nearest_semidefinite(matrix)
    if lowest < -_ROUNDING * variances.mean():
        raise InputError(
            f"{name} is not positive semi-definite: it has an eigenvalue of {lowest:.3g}, against a mean "
            f"variance of {variances.mean():.3g}. Compute it from complete observations and save every digit, "
            "or give the observations themselves with samples:FILE."
        )
    if lowest < -1e-8 * variances.mean():
        record.notes.append(
            f"{name} had eigenvalues down to {lowest:.2g}, as rounding gives; they were set to 0."
        )
    return repaired
