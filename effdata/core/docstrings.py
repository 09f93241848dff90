"""Completing the signature and the docstring of a public function, so that each option is described once."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, get_args, get_type_hints

from effdata.core.parameters import PARAMETERS

F = TypeVar("F", bound=Callable[..., Any])
SECTION = re.compile(r"^(\w+)\n-+\n", re.MULTILINE)


def documented(function: F) -> F:
    """`function`, with every keyword in its signature and in its numpydoc Parameters."""
    signature = function.__signature__ = _spelt_out(function)  # type: ignore[attr-defined]
    function.__doc__ = _with_parameters(inspect.getdoc(function) or "", signature)
    return function


def _spelt_out(function: Callable[..., Any]) -> inspect.Signature:
    """The signature with each key of ``**options: Unpack[Keys]`` as a keyword of its own."""
    signature, parameters = inspect.signature(function), []
    for parameter in signature.parameters.values():
        if parameter.kind is not parameter.VAR_KEYWORD:
            parameters.append(parameter)
            continue
        (keys,) = get_args(get_type_hints(function)[parameter.name])
        parameters += [
            inspect.Parameter(name, parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in get_type_hints(keys).items()
        ]
    return signature.replace(parameters=parameters)


def _with_parameters(docstring: str, signature: inspect.Signature) -> str:
    """The numpydoc text with every parameter in order: in its own words, or else in those of `PARAMETERS`."""
    opening, *rest = SECTION.split(docstring)
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    entries = re.split(r"\n(?=\w)", sections.pop("Parameters", "").strip())
    own = {entry.partition(" ")[0]: entry for entry in entries}
    listed = [own.get(name) or _entry(name) for name in signature.parameters if name in own | PARAMETERS]
    sections = ({"Parameters": "\n".join(listed)} if listed else {}) | sections
    titled = (f"{title}\n{'-' * len(title)}\n{text.strip()}" for title, text in sections.items())
    return "\n\n".join([opening.strip(), *titled])


@functools.cache
def _entry(name: str) -> str:
    takes, _, meaning = PARAMETERS[name].partition(": ")
    return f"{name} : {takes}\n{textwrap.indent(textwrap.fill(meaning, 96), '    ')}"
