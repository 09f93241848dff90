"""Choosing a fair few of many."""

import numpy as np

from effdata.core.types import Array


def spread_over(count: int, at_most: int) -> Array:
    """At most so many indices, evenly spaced among `count`."""
    return np.linspace(0, count - 1, min(count, at_most)).round().astype(int)
