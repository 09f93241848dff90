"""`--where`: which rows a condition keeps."""

import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from effdata.core.errors import InputError
from effdata.core.types import Array

_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


def parse_conditions(conditions: Iterable[str]) -> dict[str, list[str]]:
    """What `matching` is to look for in each column, from texts such as hearing=NH or depth>200."""
    where: dict[str, list[str]] = {}
    for condition in conditions:
        match = re.fullmatch(r"(.+?)(!=|<=|>=|==|=|<|>)(.*)", condition, re.DOTALL)
        if match is None:
            raise InputError(f"--where takes NAME=VALUE, as in hearing=NH, not {condition!r}.")
        name, sign, value = (part.strip() for part in match.groups())
        where.setdefault(name, []).append(value if sign in ("=", "==") else sign + value)
    return where


def conditions_in(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | tuple | set | range | np.ndarray) else [wanted]


def matching(values: Any, wanted: Any) -> Array:
    """Which values equal any of the wanted values or patterns, and pass all of the comparisons."""
    codes, levels = pd.factorize(pd.Series(values))
    levels = pd.Series(np.asarray(levels))
    conditions = conditions_in(wanted)
    equal, passed = [], np.ones(len(levels), dtype=bool)
    for condition in conditions:
        text = str(condition).strip()
        same = _equal(levels, text)
        sign = next((sign for sign in ("!=", *_COMPARISONS) if text.startswith(sign)), None)
        if sign is None or same.any():
            equal.append(same)
        else:
            passed &= _compare(levels, sign, text.removeprefix(sign).strip())
    if equal or not conditions:
        passed &= np.any(equal, axis=0)
    return np.append(passed, False)[codes]  # a missing value has code -1, and matches nothing


def _equal(levels: pd.Series, text: str) -> Array:
    if pd.api.types.is_bool_dtype(levels):
        text = {"1": "true", "0": "false", "yes": "true", "no": "false"}.get(text.lower(), text)
    elif pd.api.types.is_numeric_dtype(levels) and not set("*?") & set(text):
        number = pd.to_numeric(text, errors="coerce")
        if pd.api.types.is_float_dtype(levels) and not float(number).is_integer():
            return np.isclose(levels.to_numpy(), number, rtol=1e-7, atol=0)  # single precision still matches
        return (levels == number).to_numpy()
    wildcards = re.sub(r"\*+", "*", text.casefold())
    pattern = re.compile(re.escape(wildcards).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
    return np.array([pattern.fullmatch(str(level).strip().casefold()) is not None for level in levels], bool)


def _compare(levels: pd.Series, sign: str, text: str) -> Array:
    if sign == "!=":
        return ~_equal(levels, text)
    number = pd.to_numeric(text, errors="coerce")
    if np.isnan(number) or not pd.api.types.is_numeric_dtype(levels):
        raise InputError(f"--where cannot apply {sign}{text}: it compares a column of numbers with a number.")
    return _COMPARISONS[sign](levels, number).to_numpy()
