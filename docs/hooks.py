"""Writes the manual's reference page from the docstrings, as mkdocs builds the site."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from mkdocs.structure.files import File, Files

import effdata
from effdata.core.docstrings import SECTION


def on_files(files: Files, config: Any) -> Files:
    files.append(File.generated(config, "reference.md", content="\n\n".join(_page())))
    return files


def _page() -> Iterator[str]:
    yield "# Python reference"
    yield "Examples assume `import effdata` and `import numpy as np`. See also [Python API](api.md)."
    for module in (effdata, effdata.simulate, effdata.datasets, effdata.plot):
        yield f"## {module.__name__}"
        for name in sorted(module.__all__):
            if inspect.isfunction(function := getattr(module, name)):
                yield f"### {name}"
                yield from _described(f"{module.__name__}.{name}", function)


def _described(path: str, function: Any) -> Iterator[str]:
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    call = textwrap.fill(f"{path}{inspect.Signature(parameters)}", 90, subsequent_indent="    ")
    opening, *rest = SECTION.split(inspect.getdoc(function) or "")
    yield from (f"```python\n{call}\n```", opening)
    for title, text in zip(rest[::2], rest[1::2], strict=True):
        yield f"**{title}**"
        if title == "Examples":
            yield from (
                f"```\n{part}\n```" if part[0] == ">" else part for part in text.strip().split("\n\n")
            )
        else:
            yield "\n".join(map(_item, re.split(r"\n(?=\w)", text.strip())))


def _item(entry: str) -> str:
    head, _, meaning = entry.partition("\n")
    name, _, takes = head.partition(" : ")
    return f"- `{name}`{f' ({takes})' * bool(takes)}: {' '.join(meaning.split())}"
