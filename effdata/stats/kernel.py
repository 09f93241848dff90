"""The Gaussian kernel density estimate, from counts at evenly spaced points along an axis from 0 to 1.

A second pass over the ratio of the data to the first restores the peaks that smoothing flattens (Jones, Linton
and Nielsen 1995). Bandwidths are the kernel's standard deviation, as a share of the axis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import linalg

from effdata.core.types import Array


@dataclass(frozen=True)
class Smoother:
    """The points that counts stand at, and what happens at the ends of the axis.

    "wrap" joins the ends. "mirror" folds back what would spill over them, which suits an axis that reaches past
    the data. "slope" keeps the slope up to them by a local linear fit (Jones 1993), for a range that cuts through.
    """

    points: int
    ends: Literal["wrap", "mirror", "slope"]
    bins: bool = True  # whether points are the centres of bins; otherwise the first and last lie on the ends

    @property
    def step(self) -> float:
        """The distance between points."""
        return 1 / (self.points - (not self.bins))

    @property
    def weights(self) -> Array:
        """The length of axis that each point stands for."""
        return np.pad(np.ones(self.points - 2), 1, constant_values=1 if self.bins else 0.5) * self.step

    def density(self, counts: Array, bandwidth: float) -> Array:
        """Counts per unit of the axis, along the last dimension; positive everywhere."""
        pilot = self._once(counts, bandwidth)
        return pilot * self._once(counts / pilot, bandwidth)

    def best_bandwidth(self, counts: Array, candidates: Iterable[float]) -> float:
        """The one with the least cross-validated squared error (Rudemo 1982)."""
        n = counts.sum()

        def error(bandwidth: float) -> float:
            kernel = _kernels(self, bandwidth)[1]
            total, own = counts @ kernel, np.diag(kernel)
            if self.ends == "mirror":  # a value is left out, and its mirror image stays
                own = own.min()
            left_out = counts @ (total - own) / (n * (n - 1))
            return float(self.weights @ (total / n) ** 2 - 2 * left_out)

        return float(min(candidates, key=error))

    def _once(self, counts: Array, bandwidth: float) -> Array:
        plain_kernel, sloped_kernel = _kernels(self, bandwidth)
        plain = counts @ plain_kernel + 1e-30  # far from every value the density is tiny, never zero
        if self.ends != "slope":
            return plain
        ratio = counts @ sloped_kernel / plain  # kept positive as by Jones and Foster 1996
        return plain * np.maximum(ratio, np.exp(np.clip(ratio - 1, -30, 0)))


@lru_cache(maxsize=2)
def _kernels(smoother: Smoother, bandwidth: float) -> tuple[Array, Array]:
    """Weights of each count (row) at each point (column): plain, and corrected for slope at the ends."""
    n, weights = smoother.points, smoother.weights
    repeats = {"wrap": np.arange(-3, 4), "mirror": np.arange(-4, 5, 2), "slope": np.zeros(1)}[smoother.ends]
    distances = (np.arange(2 * n + 1) * smoother.step + repeats[:, None]) / bandwidth
    profile = np.exp(-0.5 * np.minimum(distances**2, 400)).sum(axis=0)  # smaller numbers are slow to multiply
    kernel = linalg.toeplitz(profile[:n])
    if smoother.ends == "mirror":
        reflected = profile[int(smoother.bins) :]
        kernel += linalg.hankel(reflected[:n], reflected[n - 1 : 2 * n - 1])
    mass = weights @ kernel
    if smoother.ends != "slope":
        kernel /= mass
        return kernel, kernel
    lag = np.subtract.outer(np.arange(n, dtype=float), np.arange(n))
    first, second = weights @ (kernel * lag), weights @ (kernel * lag**2)
    return kernel / mass, kernel * (second - first * lag) / (mass * second - first**2)
