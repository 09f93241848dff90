"""Progress through long loops. Silent unless a front end, such as the command line, installs a display."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Display: TypeAlias = Callable[[Iterable[Any], str, int | None], Iterable[Any]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


def track(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Yield `items`, telling the installed display how far the loop has come."""
    display = _display.get()
    if display is None:
        return items
    if total is None and isinstance(items, Sized):
        total = len(items)
    return display(items, description, total)


@contextmanager
def displayed_by(display: Display | None) -> Iterator[None]:
    """Send the progress of every loop inside the block to `display`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def interactive_display() -> Display | None:
    """For Python in a terminal or a notebook: a bar for each loop that has run for two seconds."""
    if "ipykernel" not in sys.modules and not (sys.stderr and sys.stderr.isatty()):
        return None
    from tqdm import tqdm

    return lambda items, description, total: tqdm(items, description, total, leave=False, delay=2)
