"""The ways people write ON and OFF, yes and no, and which side of a bound a value lies on."""

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.io.job import Job

_POLARITIES = dict.fromkeys(["on", "+", "1", "+1", "pos", "positive"], "ON")
_POLARITIES |= dict.fromkeys(["off", "-", "-1", "neg", "negative"], "OFF") | {"": ""}
_TRUTHS = dict.fromkeys(["true", "yes", "y", "t"], True) | dict.fromkeys(
    ["false", "no", "n", "f", "0", ""], False
)
_SIDES = dict.fromkeys(["1", "+1", ">", "above", "right"], 1) | dict.fromkeys(
    ["-1", "<", "below", "left"], -1
)


def polarities(values: Array, job: Job) -> Array:
    """ON, OFF, or "" where none is given. "ON parasol" is ON, but "ON-OFF" is neither."""
    text = _spelled(values)
    known = {word: _polarity(word) for word in set(text)}
    if unknown := sorted(word for word, meaning in known.items() if meaning is None):
        raise InputError(
            f"{job.name} has polarities that are neither ON nor OFF: {listing(unknown)}.\n"
            "Write ON and OFF, + and -, or 1 and -1; or leave such cells out with --where."
        )
    return np.array([known[word] for word in text], dtype="U3")


def is_polarity(values: pd.Series) -> bool:
    """Whether a column of text says ON or OFF, and OFF at least once."""
    if pd.api.types.is_numeric_dtype(values):
        return False
    words = {word for value in values.dropna().astype(str).unique() for word in _words(value.casefold())[:1]}
    return "off" in words and words <= {"on", "off"}


def truths(values: Array, name: str, job: Job) -> Array:
    known = _TRUTHS | {"1": True}
    text = _spelled(values)
    if unknown := sorted(set(text) - set(known)):
        raise InputError(f"{name} in {job.name} should be yes or no, but holds: {listing(unknown)}.")
    return np.array([known[word] for word in text], dtype=bool)


def censoring(flags: Array, values: Array, job: Job) -> Array:
    """+1 where the truth is at or above the value, -1 at or below, and 0 where it was measured."""
    text = _spelled(flags)
    if unknown := sorted(set(text) - set(_TRUTHS) - set(_SIDES)):
        raise InputError(
            f"censored in {job.name} should be 0, 1 (above) or -1 (below), not {listing(unknown)}."
        )
    sides = np.array([_SIDES.get(word, 0) for word in text], dtype=np.int8)
    unsided = np.array([_TRUTHS.get(word, False) for word in text], dtype=bool)
    if unsided.any() and np.isfinite(values).any():
        sides[unsided] = np.where(values[unsided] >= np.median(values[np.isfinite(values)]), 1, -1)
        job.note(
            f"{unsided.sum():,} cells are marked censored without a side. Those at or above the median were taken "
            "to lie above their value, the others below. Write 1 (above) or -1 (below) to say otherwise."
        )
    return sides


def _spelled(values: Array) -> list[str]:
    if values.dtype.kind == "f":
        return ["" if np.isnan(value) else f"{value:g}" for value in values]
    return [str(value).strip().casefold().replace("−", "-").replace("–", "-") for value in values]


def _words(text: str) -> list[str]:
    return "".join(letter if letter.isalpha() else " " for letter in text).split()


def _polarity(word: str) -> str | None:
    if word.removesuffix(".0") in _POLARITIES:
        return _POLARITIES[word.removesuffix(".0")]
    sides = {"on", "off"}.intersection(_words(word))
    return sides.pop().upper() if len(sides) == 1 else None
