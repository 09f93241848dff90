"""What every public function does for a caller in Python, as the command line does it for one in a shell."""

import functools
from typing import Any, cast

import xarray as xr

from effdata.core.attrs import get_attr, set_attr
from effdata.core.display import printable_result
from effdata.core.docstrings import F, documented
from effdata.core.errors import InputError
from effdata.core.keywords import as_written, with_keywords
from effdata.core.progress import displayed_by, interactive_display

_MESSAGES = ("notes", "doubts", "left_out", "finding", "problem")


def public(function: F) -> F:
    """Name keywords in errors and notes, show progress, make results print well, and complete the docstring."""

    @functools.wraps(function)
    def called(*arguments: Any, **options: Any) -> Any:
        with as_written() as within:  # the command line, or another public function
            if within:
                return printable_result(function(*arguments, **options))
            try:
                with displayed_by(interactive_display()):
                    answer = function(*arguments, **options)
            except InputError as error:
                error.args = (with_keywords(str(error)),)
                raise
        if isinstance(answer, dict):  # from inspect
            return {name: _texts(item) if name in _MESSAGES else item for name, item in answer.items()}
        return printable_result(_reworded(answer) if isinstance(answer, xr.Dataset) else answer)

    return cast(F, documented(called))


def _reworded(dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.copy()
    for name in _MESSAGES:
        if name in dataset.attrs and (new := _texts(old := get_attr(dataset, name))) != old:
            set_attr(dataset, name, new)
    if isinstance(verdict := dataset.attrs.get("verdict"), str):
        dataset.attrs["verdict"] = with_keywords(verdict)
    return dataset


def _texts(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _texts(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_texts(item) for item in value]
    return with_keywords(value) if isinstance(value, str) else value
