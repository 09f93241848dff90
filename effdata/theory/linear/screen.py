"""The covariance of a screen's pixels, which depends on their offset alone and so need never be formed.

It is applied by FFT. Mirroring the screen leaves it unchanged, so fields that are even or odd under each mirror
do not mix, and it falls into two or four independent blocks.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import fft, sparse

from effdata.core.types import Array

FEWEST_PIXELS = 1000  # below this, the plain matrix is as fast
_BATCH = 2**19  # pixels transformed together, which keeps them in the processor's cache


@dataclass(frozen=True, eq=False)
class Stationary:
    """`table` has the covariance at each offset, with none in its middle. Inputs are at `rows` and `columns`.

    It stands in for the matrix in ``weights @ matrix`` and ``matrix[rows, columns]``.
    """

    table: Array
    rows: Array
    columns: Array
    __array_ufunc__ = None  # so that an array's @ defers to this class

    @property
    def sides(self) -> tuple[int, int]:
        return len(self.table) // 2 + 1, self.table.shape[1] // 2 + 1

    @property
    def is_whole(self) -> bool:
        """Whether every pixel of the screen is an input."""
        return len(self) == np.prod(self.sides)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, pairs: tuple[Array, Array]) -> Array:
        place = self.rows * self.table.shape[1] + self.columns
        return self.table.take(place[pairs[0]] + self.table.size // 2 - place[pairs[1]])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        every, matrix = np.arange(len(self)), np.empty((len(self), len(self)), dtype or self.table.dtype)
        for some in np.array_split(every, 1 + len(self) // 256):
            matrix[some] = self[some[:, None], every]
        return matrix

    def __truediv__(self, size: float) -> "Stationary":
        return replace(self, table=self.table / size)

    def astype(self, dtype: Any) -> "Stationary":
        return replace(self, table=self.table.astype(dtype))

    def diagonal(self) -> Array:
        return np.full(len(self), self.table.flat[self.table.size // 2])

    def among(self, inputs: Array) -> "Stationary":
        """The covariance of some of the inputs."""
        return replace(self, rows=self.rows[inputs], columns=self.columns[inputs])

    def __rmatmul__(self, weights: Array) -> Array:
        (height, width), (tall, wide) = self.sides, self._padded
        each, place = np.atleast_2d(weights), self.rows * width + self.columns
        driven, step = np.empty(each.shape, self.table.dtype), 1 + _BATCH // (tall * wide)
        for start in range(0, len(each), step):
            maps = np.zeros((len(some := each[start : start + step]), height * width), driven.dtype)
            maps[:, place] = some
            spectra = fft.fft(fft.rfft(maps.reshape(-1, height, width), wide), tall, axis=1, overwrite_x=True)
            spectra *= self._spectrum
            maps = fft.irfft(fft.ifft(spectra, axis=1, overwrite_x=True)[:, :height], wide)
            driven[start : start + step] = maps[:, self.rows, self.columns]
        return driven.reshape(weights.shape)

    def blocks(self) -> Iterator[tuple[Any, Array]]:
        """For a whole screen: each block's orthonormal basis, which is sparse (input, member), and its matrix."""
        mirrors, signs = self._mirrors()
        first = np.flatnonzero(
            (mirrors >= np.arange(len(self))).all(axis=0)
        )  # one of each set of mirror images
        for sign in signs:
            fixed = sign @ (mirrors[:, first] == first)  # 0 where a pixel is its own negative
            members, scale = first[fixed > 0], fixed[fixed > 0] ** -0.5
            matrix = np.zeros((len(members), len(members)))
            for some in np.array_split(np.arange(len(members)), 1 + len(members) // 128):
                matrix[some] = sum(
                    one * self[members[some, None], mirror[members]]
                    for one, mirror in zip(sign, mirrors, strict=True)
                ) * np.outer(scale[some], scale)
            entries = np.outer(sign, scale).ravel() / np.sqrt(len(sign))
            places = mirrors[:, members].ravel(), np.tile(np.arange(len(members)), len(sign))
            if len(members):
                yield sparse.csr_array((entries, places), (len(self), len(members))), matrix

    def _mirrors(self) -> tuple[Array, Array]:
        """Where each symmetry takes each input, and the sign that each block gives it."""
        index = np.empty(self.sides, int)
        index[self.rows, self.columns] = np.arange(len(self))
        if np.array_equal(self.table, self.table[::-1]):
            flips, signs = list(product((1, -1), repeat=2)), np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])
        else:  # any covariance survives half a turn
            flips, signs = [(1, 1), (-1, -1)], np.array([[1, 1], [1, -1]])
        return np.array([index[::down, ::across][self.rows, self.columns] for down, across in flips]), signs

    @cached_property
    def _padded(self) -> tuple[int, ...]:
        return tuple(fft.next_fast_len(size, real=True) for size in self.table.shape)

    @cached_property
    def _spectrum(self) -> Array:
        kernel = np.pad(
            self.table, [(0, size - own) for size, own in zip(self._padded, self.table.shape, strict=True)]
        )
        return fft.rfft2(np.roll(kernel, [1 - side for side in self.sides], axis=(0, 1))).real


def independent_blocks(covariance: Any) -> Iterable[tuple[Any, Array]]:
    """Those of a whole screen, or else the matrix as one block with no basis. Each matrix may be overwritten."""
    if isinstance(covariance, Stationary) and covariance.is_whole:
        return covariance.blocks()
    return [(None, np.array(covariance, dtype=float))]


def on_screen(x: Array, y: Array) -> tuple[Array, Array, Array, Array] | None:
    """For many inputs on a grid: the row and column of each, and every offset in y and in x. Otherwise None."""
    if len(x) < FEWEST_PIXELS:
        return None
    found = []
    for values in (y, x):
        levels, index = np.unique(values, return_inverse=True)
        step = np.ptp(levels) / max(len(levels) - 1, 1)
        if np.abs(levels - levels[0] - step * np.arange(len(levels))).max() > 1e-4 * step:
            return None
        found.append((index, step * np.arange(1 - len(levels), len(levels))))
    (rows, down), (columns, across) = found
    if len(np.unique(rows * len(across) + columns)) < len(x) or len(down) * len(across) > 16 * len(x):
        return None
    return rows, columns, down, across
