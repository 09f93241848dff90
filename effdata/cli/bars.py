"""Progress bars on stderr, for terminals."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from effdata.core.progress import displayed_by


class Bars:
    """A bar for each running loop. The display is live only while one runs, so it never meets other output."""

    def __init__(self) -> None:
        self._progress: Any = None

    def __call__(self, items: Iterable[Any], description: str, total: int | None) -> Iterator[Any]:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        if self._progress is None:
            self._progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._progress.start()
        progress = self._progress
        task = progress.add_task(escape(description), total=total)
        try:
            for item in items:
                yield item
                progress.advance(task)
        finally:
            progress.remove_task(task)
            if not progress.tasks:
                self.close()

    def close(self) -> None:
        """Clear the bars and give the cursor back."""
        if self._progress is not None:
            self._progress.stop()
            self._progress = None


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of loops inside the block, if stderr is a terminal."""
    with closing(Bars()) as bars, displayed_by(bars if sys.stderr.isatty() else None):
        yield
