"""One line of a batch: scoring it, and knowing later that it is done."""

import functools
import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer
from threadpoolctl import threadpool_limits

from effdata.cli.options import expand
from effdata.cli.score import scored
from effdata.core.atomic import atomic_path
from effdata.core.errors import InputError
from effdata.core.keywords import as_written
from effdata.core.progress import displayed_by

MARKER = "done.json"  # written last, so its presence vouches for the rest


@dataclass(frozen=True)
class Job:
    """What to score, and where the result goes."""

    name: str
    arguments: list[str]  # of ``effdata score``
    folder: Path
    fingerprint: str  # changes with the arguments, the contents of the inputs, and the version of effdata
    vector: str | None  # None: save the result and draw no report
    problem: str = ""  # why the manifest's line cannot be run

    def stored(self) -> dict[str, Any] | None:
        """The result as JSON, if this very job has been completed and its files are still there."""
        needed = ["results.nc", *(["report.html"] if self.vector else [])]
        try:
            marker = json.loads((self.folder / MARKER).read_text(encoding="utf-8"))
            if marker["fingerprint"] == self.fingerprint and all((self.folder / n).is_file() for n in needed):
                return marker
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None


@functools.cache
def score_parser() -> Any:
    """The flags of ``effdata score``, as a command that returns its result."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command()(expand(scored))
    return typer.main.get_command(app)


def run_job(job: Job) -> tuple[str, str]:
    """Score one line and store its result. Returns its name and what went wrong, if anything did."""
    if job.problem:
        return job.name, job.problem
    try:
        # One thread rounds the same way on every worker.
        with threadpool_limits(1), displayed_by(None), as_written():
            _store(
                job,
                score_parser().main([*job.arguments, "--jobs", "1"], "effdata score", standalone_mode=False),
            )
    except InputError as error:
        return job.name, str(error)
    except Exception as error:  # a bad flag, or our own fault: neither may cost the other lines their run
        return job.name, error.format_message() if hasattr(error, "format_message") else f"Failed: {error!r}"
    return job.name, ""


def _store(job: Job, result: Any) -> None:
    from effdata.core.results import to_dict
    from effdata.core.tables import headline_rows
    from effdata.io.results import save_result

    result.attrs["command"] = shlex.join(["effdata", "score", *job.arguments])
    (job.folder / MARKER).unlink(missing_ok=True)
    if job.vector:
        from effdata.reports.folder import report

        report(result, job.folder, vector=job.vector)
    else:
        (job.folder / "report.html").unlink(missing_ok=True)  # it would describe an earlier result
        save_result(result, job.folder / "results.nc")
    with atomic_path(job.folder / MARKER) as scratch:
        marker = {
            "fingerprint": job.fingerprint,
            "result": to_dict(result),
            "headline": headline_rows(result),
        }
        scratch.write_text(json.dumps(marker), encoding="utf-8")
