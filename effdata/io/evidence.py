"""What a layout is, and how it states its case."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import xarray as xr

from effdata.io.job import Job
from effdata.io.options import Choice
from effdata.io.parts import Part


class Strength(IntEnum):
    """How much speaks for a layout, weakest first."""

    NONE = 0  # it could be read so, but only on --layout
    GUESS = 1  # nothing but that it is possible
    SHAPE = 2  # the look of the headings or of the numbers
    ONE_NAME = 3  # a name such as speed, which other tables have too
    NAMES = 4  # the names of raw data: enough to choose among the parts of a file
    DEFINING = 5  # a name that only this layout has, such as preferred
    TOLD = 6  # the user's options
    CERTAIN = 7  # no later layout is asked


@dataclass(frozen=True)
class Match:
    """The evidence for and against one layout. Anything `against` it stops it from being chosen unasked.

    `reason` and `against` are clauses about "it". `fixes` are options worth trying, and `advice` is a sentence
    with any that only the user can judge. `refines` names a layout of which this one is a special case.
    """

    strength: Strength
    reason: str = ""
    against: tuple[str, ...] = ()
    fixes: tuple[Choice, ...] = ()
    advice: str = ""
    refines: str = ""

    def but(self, objection: str, *fixes: Choice, advice: str = "") -> "Match":
        """The match with one more objection."""
        return replace(
            self, against=(*self.against, objection), fixes=self.fixes + fixes, advice=advice or self.advice
        )


NO_EVIDENCE = Match(Strength.NONE)


class Layout(NamedTuple):
    """`match` changes nothing, and gives None for a part that `read` could not take even on --layout."""

    name: str
    kinds: tuple[str, ...]
    match: Callable[[Part, Job], Match | None]
    read: Callable[[Part, Job], xr.Dataset]
