"""A long array that stays on disk, and is read a block of rows at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from effdata.core.types import Array
from effdata.formats.isolation import as_input_error, in_own_process

BLOCK_VALUES = 2**23


@dataclass
class Stored:
    """`place` is the byte at which the numbers of an .npy file start, or the name of an HDF5 dataset.

    If `turned`, the rows on disk are the array's columns. `attrs` are what its format says of it.
    """

    path: Path
    place: int | str
    shape: tuple[int, ...]
    number_type: str
    turned: bool = False
    attrs: dict[str, Any] = field(default_factory=dict)
    dtype = np.dtype("V")  # so that nothing takes it for numbers in memory

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """The first row of each block, and the block, in the order on disk."""
        rows, *rest = self.shape[::-1] if self.turned else self.shape
        width = math.prod(rest)
        step = max(1, BLOCK_VALUES // max(width, 1))
        for start in range(0, rows, step):
            count = min(step, rows - start)
            with as_input_error(self.path.name):
                if isinstance(self.place, str):
                    block = in_own_process(_hdf5_rows, self.path, self.place, start, count)
                else:
                    offset = self.place + start * width * np.dtype(self.number_type).itemsize
                    block = np.fromfile(self.path, self.number_type, count * width, offset=offset)
            yield start, block.reshape(count, width)

    def whole_list(self) -> Array:
        return np.concatenate([block.ravel() for _, block in self.blocks()]).astype(float)


def _hdf5_rows(path: Path, name: str, start: int, count: int) -> Array:
    from effdata.formats.hdf5 import opened

    with opened(path) as file:
        return file[name][start : start + count]
