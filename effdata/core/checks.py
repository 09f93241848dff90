"""Checks of options that several analyses share."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from effdata.core.errors import InputError
from effdata.core.limits import check_limit


def check_choice(option: str, value: Any, choices: Collection[str]) -> str:
    """The choice that `value` names, in any letter case."""
    for choice in choices:
        if str(value).casefold() == choice.casefold():
            return choice
    raise InputError(f"{option} must be one of {', '.join(choices)}; it was {value!r}.")


def check_number(option: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float between `low` and `high`, both included."""
    if not isinstance(value, Real) or not math.isfinite(value) or not low <= float(value) <= high:
        bounds = "" if math.isinf(low) and math.isinf(high) else f" from {low:g} to {high:g}"
        raise InputError(f"{option} must be a finite number{bounds}; it was {_shown(value)}.")
    return float(value)


def check_positive(option: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    if check_number(option, value) <= 0:
        raise InputError(f"{option} must be above zero; it was {value}.")
    return float(value)


def check_integer(option: str, value: Any, least: int = 0) -> int:
    """`value` as a whole number of at least `least`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} must be a whole number of at least {least}; it was {_shown(value)}.")
    return int(value)


def check_sampling(resamples: Any, seed: Any, jobs: Any = 1) -> None:
    """Check the three options that every resampling analysis takes."""
    check_limit("resamples", check_integer("--resamples", resamples), "--resamples")
    if 0 < resamples < 20:
        raise InputError(
            f"--resamples {resamples} is too few for a 95% interval or a 5% test. "
            "Use at least 20, or 0 for point values only."
        )
    check_integer("--seed", seed)
    if jobs != -1:
        check_integer("--jobs (-1 for every core)", jobs, least=1)


def _shown(value: Any) -> str:
    return f"the text {value!r}" if isinstance(value, str) else str(value)
