"""What an analysis offers so that recordings of unequal size and unequal noise can be compared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from effdata.core.record import Record
from effdata.core.types import Array

Score: TypeAlias = Callable[
    [Array], dict[str, float]
]  # indices of cells -> {metric: value}; NaN if undefined


@dataclass(frozen=True)
class MeasurementNoise:
    """The measurement noise left in a recording's scores, and the way to add more."""

    variance: Array  # of each usable cell, on a scale that means the same in every recording of the kind
    added: Callable[
        [Array, np.random.Generator], Score
    ]  # the scores after one draw of this much more variance


@dataclass(frozen=True)
class SubsetScorer:
    """The headline scores of any subset of a recording's usable cells, with the set-up done once."""

    cells: Array  # labels of the usable cells, from the recording's `cell` coordinate
    groups: Array | None  # the group of each of them
    score: Score
    labels: dict[str, str]  # metric -> words; adaptation is judged by the first that ends in "efficiency"
    settings: dict[str, Any]  # with "range", the stimuli scored over, if the kind has one
    record: Record
    noise: MeasurementNoise | None = None  # None if it is unknown
    shares: tuple[str, ...] = ("efficiency",)  # the metrics that lie between 0 and 1
