"""What an analysis offers so that recordings of unequal size can be compared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from effdata.core.record import Record
from effdata.core.types import Array


@dataclass(frozen=True)
class SubsetScorer:
    """The headline scores of any subset of a recording's usable cells, with the set-up done once."""

    cells: Array  # labels of the usable cells, from the recording's `cell` coordinate
    groups: Array | None  # the group of each of them
    score: Callable[[Array], dict[str, float]]  # indices into `cells` -> {metric: value}; NaN if undefined
    labels: dict[str, str]  # metric -> words
    settings: dict[str, Any]
    record: Record
