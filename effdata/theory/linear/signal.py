"""The modes of the inputs' covariance."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from effdata.core.types import Array
from effdata.theory.linear.screen import Stationary

TIE = 1e-9  # eigenvalues this close, relative to their size, count as equal


@dataclass(frozen=True)
class Signal:
    """A covariance with its eigenvalues, largest first, and the eigenvectors of the first of them as columns.

    The modes of a screen stay in their `blocks`: each has its basis, its eigenvectors and their ranks among all.
    """

    covariance: Any  # a matrix, or `Stationary`
    eigenvalues: Array
    eigenvectors: Array
    blocks: tuple[tuple[Any, Array, Array], ...] = ()

    @classmethod
    def of(cls, covariance: Any, count: int | None = None) -> "Signal":
        """Every mode. If `count` is given, only so many eigenvectors, and those that tie with them, may be formed."""
        if count is not None and isinstance(covariance, Stationary) and covariance.is_whole:
            return cls._in_blocks(covariance, count)
        covariance = np.asarray(covariance)
        return cls._sorted(covariance, *linalg.eigh(covariance, driver="evd", check_finite=False))

    @classmethod
    def leading(cls, covariance: Any, count: int) -> "Signal":
        """At least the first `count` modes, which is all that the optimum of `count` cells needs."""
        size = len(covariance)
        if size < max(500, 10 * count):
            return cls.of(covariance, count)
        shift = covariance.diagonal().mean()  # Lanczos converges relative to each eigenvalue, so avoid zeros

        def shifted(vector: Array) -> Array:
            if isinstance(covariance, Stationary):
                return vector @ covariance + shift * vector
            return linalg.blas.dsymv(1, covariance.T, vector) + shift * vector

        operator = LinearOperator((size, size), shifted, dtype=float)
        try:
            values, vectors = eigsh(operator, count, v0=np.cos(np.arange(size) ** 2), maxiter=30)
        except ArpackError:
            return cls.of(covariance, count)
        return cls._sorted(covariance, values - shift, vectors)

    def single(self) -> "Signal":
        """In single precision, scaled to a largest eigenvalue of 1."""
        size, vectors = self.eigenvalues[0], self.eigenvectors.astype(np.float32)
        covariance = (self.covariance / size).astype(np.float32)
        return replace(self, covariance=covariance, eigenvalues=self.eigenvalues / size, eigenvectors=vectors)

    def project(self, weights: Array, power: int = 1) -> Array:
        """Rows of weights, on the modes; or with `power` 2, the variances of independent noise on the inputs."""
        if not self.blocks:
            return weights @ (self.eigenvectors if power == 1 else self.eigenvectors**power)
        on_modes = np.empty(weights.shape)
        for basis, vectors, ranks in self.blocks:
            on_modes[:, ranks] = weights @ basis.power(power) @ (vectors if power == 1 else vectors**power)
        return on_modes

    def expand(self, on_modes: Array) -> Array:
        """The inverse of `project`."""
        if not self.blocks:
            return on_modes @ self.eigenvectors.T
        return np.ascontiguousarray(
            sum(on_modes[:, ranks] @ vectors.T @ basis.T for basis, vectors, ranks in self.blocks)
        )

    @classmethod
    def _sorted(cls, covariance: Any, ascending: Array, vectors: Array) -> "Signal":
        return cls(covariance, _descending(ascending, len(covariance)), np.asfortranarray(vectors[:, ::-1]))

    @classmethod
    def _in_blocks(cls, covariance: Stationary, count: int) -> "Signal":
        found = [
            (basis, *linalg.eigh(matrix.T, driver="evd", overwrite_a=True, check_finite=False))
            for basis, matrix in covariance.blocks()
        ]
        bases, values, vectors = zip(*found, strict=True)
        order = np.argsort(joined := np.concatenate(values), kind="stable")
        ranks = np.split(np.argsort(order[::-1]), np.cumsum(list(map(len, values)))[:-1])
        eigenvalues, blocks = (
            _descending(joined[order], len(order)),
            tuple(zip(bases, vectors, ranks, strict=True)),
        )
        last = eigenvalues[:count][-1]
        count = max(min(count, len(order)), int(np.sum(eigenvalues > last * (1 - 2 * TIE))))
        leading = np.empty((len(order), count), order="F")
        for basis, own, rank in blocks:
            leading[:, rank[rank < count]] = basis @ own[:, rank < count]
        return cls(covariance, eigenvalues, leading, blocks)


def _descending(ascending: Array, size: int) -> Array:
    """With those that are rounding error set to 0."""
    return np.where(ascending > ascending[-1] * size * np.finfo(float).eps, ascending, 0.0)[::-1]
