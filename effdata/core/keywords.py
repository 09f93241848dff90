"""Messages are written with the flags of the command line. For a caller in Python, they name keywords instead."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from effdata.core.parameters import PARAMETERS

_RENAMED = {"cells": "n_cells", "off_cells": "n_off", "column": "columns", "out": "folder", "to": "folder"}
_COMMANDS = "score|infer|compare|inspect|report"

# Words that go on with the sentence after a flag, and so are not its value.
PROSE = frozenset(
    """a also an and applies are as at but can cannot chooses does for from gave gives go goes has holds if in is
    it keeps makes marks may means must name names needs of on or picks puts reads right says selects sets settles
    so takes that the then to turns was when where which will with would""".split()  # noqa: SIM905
)
_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?|inf)"
_PLACEHOLDER = r"[A-Z]+"
_ENDS = r"(?=[.,;:?)]*(?:\s|$))"
_WORD = rf"""(?:'[^']*'(?:"'"'[^']*')*|(?!--|\()\S+?){_ENDS}"""
_FLAG = re.compile(
    rf"(?P<command>effdata (?:[a-z]+ )+(?:\S+ )?--.*)|effdata (?P<function>{_COMMANDS})(?=[.,;]| on )"
    r"|(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w=])"
)
_EMPTY = " (nothing after the sign)"

_as_written: ContextVar[bool] = ContextVar("as_written", default=False)


@contextmanager
def as_written(keep: bool = True) -> Iterator[bool]:
    """Within the block, messages keep their flags. Yields whether they already did outside it."""
    before, token = _as_written.get(), _as_written.set(keep)
    try:
        yield before
    finally:
        _as_written.reset(token)


def with_keywords(message: str) -> str:
    """``Give --range 0 10 or --period.`` as ``Give range=(0, 10) or `period`.`` Whole commands stay as they are."""
    parts, at = [], 0
    while found := _FLAG.search(message, at):
        parts.append(message[at : found.start()])
        text, at = found[0], found.end()
        if found["function"]:
            text = f"effdata.{found['function']}"
        elif found["flag"] and (call := _argument(found["flag"], message, at)):
            text, at = call
            if message.startswith(" --", at):
                text += ","
        parts.append(text)
    return "".join([*parts, message[at:]])


def _argument(flag: str, message: str, at: int) -> tuple[str, int] | None:
    """The argument that a flag and its values stand for, and where they end; None if it is no flag of ours."""
    name = flag.removeprefix("no-").replace("-", "_")
    name = _RENAMED.get(name, name)
    if name not in PARAMETERS:
        return None
    takes = PARAMETERS[name].partition(":")[0]
    if takes == "bool":
        return f"{name}={not flag.startswith('no-')}", at
    if takes == "dict":
        return _mapping(name, flag, message, at)
    value = rf"({_NUMBER}|{_PLACEHOLDER}){_ENDS}"
    if takes == "(float, float)" and (found := re.compile(f" {value} {value}").match(message, at)):
        return f"{name}=({found[1]}, {found[2]})", found.end()
    if found := re.compile(f" {value}").match(message, at):
        return f"{name}={found[1]}", found.end()
    if "str" in takes and (found := re.compile(f" ({_WORD})").match(message, at)) and found[1] not in PROSE:
        return f"{name}={_quoted(_unquoted(found[1]))}", found.end()
    return f"`{name}`", at


def _mapping(name: str, flag: str, message: str, at: int) -> tuple[str, int]:
    """A run of ``--column a=b --column c=d`` as one dictionary."""
    entries: dict[str, list[str]] = {}
    lead = " "
    while found := re.compile(f"{lead}({_WORD})").match(message, at):
        if not (pair := re.fullmatch(r"(.+?)(?:=|(?=[<>]|!=))(.*)", _unquoted(found[1]), re.DOTALL)):
            break
        entries.setdefault(_quoted(pair[1]), []).append(_quoted(pair[2]) if pair[2] else "None")
        at, lead = found.end() + len(_EMPTY) * message.startswith(_EMPTY, found.end()), f" --{flag} "
    items = [
        f"{key}: {each[0] if len(each) == 1 else '[' + ', '.join(each) + ']'}"
        for key, each in entries.items()
    ]
    return f"{name}={{{', '.join(items)}}}" if items else f"`{name}`", at


def _unquoted(word: str) -> str:
    return shlex.split(word)[0] if re.fullmatch(r"""'[^']*'("'"'[^']*')*""", word) else word


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
