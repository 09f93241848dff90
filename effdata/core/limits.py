"""Size limits, set well above real use so that a runaway input is refused before it takes the memory."""

import os

from effdata.core.errors import InputError

DEFAULTS = {
    "file_bytes": 4 * 2**30,
    "unpacked_bytes": 8 * 2**30,
    "values": 500_000_000,
    "cells": 1_000_000,
    "inputs": 20_000,
    "resamples": 100_000,
}


def limit(name: str) -> int:
    """The limit in force: the environment variable ``EFFDATA_MAX_<NAME>``, or the default."""
    text = os.environ.get(_variable(name))
    if text is None:
        return DEFAULTS[name]
    try:
        return int(float(text))
    except (ValueError, OverflowError):
        raise InputError(f"{_variable(name)} must be a number, not {text!r}.") from None


def check_limit(name: str, amount: float, what: str) -> None:
    """Refuse `what` (a file name, say) if it needs more than the limit `name` allows."""
    if amount > limit(name):
        raise InputError(
            f"{what} comes to {amount:,.0f} {name.replace('_', ' ')}, past the limit of {limit(name):,}.\n"
            f"If that is intended, raise it with the environment variable {_variable(name)}."
        )


def _variable(name: str) -> str:
    return f"EFFDATA_MAX_{name.upper()}"
