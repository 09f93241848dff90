"""`inspect`: what a file holds, how `load` would read it, and what to run next."""

import os
import shlex
from collections import deque
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import pandas as pd
import xarray as xr

from effdata.core.attrs import get_attr, jsonable
from effdata.core.errors import InputError
from effdata.core.options import ReadingOptions
from effdata.core.public import public
from effdata.core.record import Record
from effdata.formats import Contents, read_contents
from effdata.io import inventory, roles
from effdata.io.folders import files_in, folder_at
from effdata.io.job import Job
from effdata.io.loaders import new_job, read
from effdata.io.options import Choice, as_flags, is_vague
from effdata.io.parts import Decode, contents_of, is_result, parts_of
from effdata.io.sessions.rigs import from_pynapple

_MOST_ATTEMPTS = 12
_MOST_STEPS = 4
_MOST_BYTES_TO_RETRY = 50 * 2**20
_LOOK_AGAIN = "Look again with this option, once any word in capitals is filled in."
_BARE = ("weights", "value-list", "threshold-matrix")  # layouts that a prior's file has too
_PRIORS = {
    "connectivity": "natural-images, images:DIR, samples:FILE or covariance:FILE",
    "tuning": "speed, orientation, spatial-frequency, sound-frequency, modulation-frequency or samples:FILE",
    "thresholds": "a distribution such as norm:loc=0,scale=1, or samples:FILE",
}


class Attempt(NamedTuple):
    """One try at loading, and the options that might settle what went wrong or is in doubt."""

    job: Job
    recording: xr.Dataset | None
    problem: str | None
    choices: list[Choice]

    @classmethod
    def of(cls, source: Any, options: Choice, decode: Decode) -> "Attempt":
        job = new_job(source, options.get("kind"), {k: v for k, v in options.items() if k != "kind"})
        try:
            return cls(job, read(parts_of(source, job, decode), job), None, job.fixes)
        except InputError as error:
            return cls(job, None, str(error), getattr(error, "choices", []))

    @property
    def is_plausible(self) -> bool:
        return self.recording is not None and not Record.of(self.recording).doubts


@public
def inspect(source: Any, kind: str | None = None, **options: Unpack[ReadingOptions]) -> dict[str, Any]:
    """Describe anything that `load` takes, with the same options, whether or not it can be scored.

    Only a file that cannot be read at all raises `InputError`.

    Returns
    -------
    dict
        What ``effdata inspect --json`` prints: `file`, `format`, `contents`, `layouts` (each candidate, with what
        speaks for and against it), `recording` (None if it cannot be loaded, and then `problem` says why),
        `left_out`, `notes`, `doubts`, and `next`, a list of commands with the reason for each.

    Examples
    --------
    >>> effdata.inspect({"threshold": [0.2, 0.5, 1.1]})["recording"]["layout_name"]
    'cell-rows'
    """
    job = new_job(source, kind, options)
    decode = lru_cache(2)(partial(read_contents, source))
    given = {name: value for name, value in {"kind": kind, **options}.items() if value is not None}
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    answer: dict[str, Any] = {"file": job.name, "format": "folder", "contents": [], "layouts": []}
    answer |= {"recording": None, "problem": None, "left_out": [], "notes": [], "doubts": [], "next": []}
    contents, is_folder = Contents({}, "folder"), folder_at(source) is not None
    if path is not None and is_folder:
        answer["contents"] = inventory.folder_items(path)
    if path is not None and (media := inventory.media_of(path)):
        return answer | _stimuli(path, media)
    if not is_folder:
        contents = _contents(source, job, decode)
        answer |= {"format": contents.format, "contents": inventory.items_of(contents)}
    file, tried = (
        shlex.quote(os.fspath(source)) if path is not None else "FILE",
        Attempt.of(source, given, decode),
    )
    answer |= {"problem": tried.problem, "layouts": tried.job.candidates}
    if is_result(contents.attrs):
        return answer | {"next": [_step(f"effdata report {file} --out report", "Redraw its report.")]}
    record = contents.record
    if tried.recording is not None:
        record, answer["recording"] = Record.of(tried.recording), _describe(tried.recording)
    if tried.recording is not None and tried.is_plausible:
        steps = _ways_on(tried.recording, file, given)
    else:
        steps = _ways_out(source, file, given, tried.choices, decode)
    if tried.job.evident.issubset(_BARE):
        steps += _other_uses(contents, file)
    if tried.recording is None and _is_table_of_trials(contents):
        why = "It looks like a table of trials, which goes with a file of spike times."
        steps.insert(0, _step(f"effdata inspect SPIKES --trials {file} --window START STOP", why))
    steps = steps or [
        _step(_command("inspect", file, given), "Look again, once the problem above is put right.")
    ]
    said = {"left_out": record.left_out, "notes": record.notes, "doubts": record.doubts}
    return jsonable(answer | said | {"next": steps})


def _contents(source: Any, job: Job, decode: Decode) -> Contents:
    if isinstance(source, str | os.PathLike):
        return decode(job.options.of_file(), in_blocks=job.options.are_timed)
    source = from_pynapple(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        return inventory.contents_of_frame(source)
    return contents_of(source, job)


def _step(command: str, why: str) -> dict[str, str]:
    return {"command": command, "why": why}


def _command(verb: str, file: str, options: Choice, *more: str) -> str:
    return " ".join(part for part in ("effdata", verb, file, as_flags(options), *more) if part)


def _stimuli(path: Path, media: str) -> dict[str, Any]:
    spec = shlex.quote(f"{media}:{path if path.is_dir() else path.parent}")
    step = _step(
        f"effdata score RECORDING --prior {spec}", f"Take the stimulus statistics from these {media}."
    )
    return {"format": media, "problem": f"These are {media}, not a recording.", "next": [step]}


def _describe(recording: xr.Dataset) -> dict[str, Any]:
    return {
        "kind": recording.attrs["kind"],
        "layout": recording.attrs.get("layout", "a dataset"),
        "layout_name": recording.attrs.get("layout_name", "dataset"),
        "part": recording.attrs.get("part"),
        "sizes": dict(recording.sizes),
        "unit": recording.attrs.get("units", ""),
        "period": recording.attrs.get("period"),
        "simulated": bool(recording.attrs.get("simulated")),
        "columns": get_attr(recording, "columns", {}),
        "variables": {name: inventory.summary(values) for name, values in recording.variables.items()},
    }


def _ways_on(recording: xr.Dataset, file: str, options: Choice) -> list[dict[str, str]]:
    """The commands that take a recording which loads."""
    kind = recording.attrs["kind"]
    why = f"Score it. SPEC names the stimulus statistics: {_PRIORS[kind]}."
    prior = "--prior SPEC"
    if isinstance(recording.attrs.get("prior"), str):
        why, prior = (
            "Score it against the prior it was made for.",
            f"--prior {shlex.quote(recording.attrs['prior'])}",
        )
    steps = [_step(_command("score", file, options, prior), why)]
    named = [get_attr(recording, "columns", {}).get(role, "") for role in ("preferred", "stimulus")]
    if any(map(roles.names_an_angle, named)) and "period" not in recording.attrs:
        why = "These look like angles: --period 180 treats them as orientations, and 360 as directions."
        return [_step(_command("score", file, options | {"period": 180}, prior), why)]
    if kind != "connectivity":
        steps.append(
            _step(_command("infer", file, options), "Find the prior for which these cells are optimal.")
        )
    return steps


def _ways_out(
    source: Any, file: str, options: Choice, choices: list[Choice], decode: Decode
) -> list[dict[str, str]]:
    """Try the options on offer, and those that they lead to. Only a plausible recording earns a `score` command."""
    waiting, untried = deque(_new(options, choices)), []
    steps: list[dict[str, str]] = []
    attempts = _MOST_ATTEMPTS * (_size(source) < _MOST_BYTES_TO_RETRY)
    while waiting and len(steps) < _MOST_STEPS:
        given = waiting.popleft()
        if is_vague(given) or attempts <= 0:
            untried.append(given)
            continue
        attempts -= 1
        try:
            tried = Attempt.of(source, given, decode)
        except InputError:  # the options contradict each other
            continue
        if tried.recording is None or not tried.is_plausible:
            waiting.extendleft(reversed(_new(given, tried.choices)[:2]))
            continue
        if tried.job.guessed:  # then any matrix in the file would be on offer
            untried.append(given)
            continue
        recording = tried.recording
        sizes = " × ".join(f"{recording.sizes[d]:,} {d}s" for d in ("cell", "input") if d in recording.dims)
        why = " ".join([f"Reads it as {recording.attrs['kind']}, {sizes}.", *Record.of(recording).notes])
        if (step := _step(_command("score", file, given, "--prior SPEC"), why)) not in steps:
            steps.append(step)
    return steps or [
        _step(_command("inspect", file, given), _LOOK_AGAIN) for given in sorted(untried, key=len)[:3]
    ]


def _new(options: Choice, choices: list[Choice]) -> list[Choice]:
    """The options with each choice that adds to them, or corrects --transpose. What the user gave stands."""
    found = []
    for choice in choices:
        merged = choice | options | {name: choice[name] for name in ["transpose"] if name in choice}
        for name in ("columns", "where"):
            if name in choice:
                merged[name] = choice[name] | options.get(name, {})
        if as_flags(merged := dict.fromkeys(options) | merged) != as_flags(options):
            found.append(merged)
    return found


def _size(source: Any) -> int:
    """The bytes of a file or of a folder's files."""
    if (folder := folder_at(source)) is not None:
        return sum(path.stat().st_size for path in files_in(folder))
    return Path(source).expanduser().stat().st_size if isinstance(source, str | os.PathLike) else 0


def _is_table_of_trials(contents: Contents) -> bool:
    items = list(contents.items.values())
    return len(items) == 1 and bool(roles.tiers("tuning", "onset", getattr(items[0], "columns", [])))


def _other_uses(contents: Contents, file: str) -> list[dict[str, str]]:
    """What a lone table can be, if it is not a recording."""
    if len(contents.items) != 1 or contents.format == "in memory":
        return []
    (item,) = contents.items.values()
    if isinstance(item, pd.DataFrame):
        if item.select_dtypes("number").shape[1] < max(1, item.shape[1] - 1):
            return []
    elif item.ndim > 2:
        return []
    uses = {"samples": "samples of the stimulus"}
    if item.shape[1:] == (2,):
        uses |= {"density": "a density", "discrimination": "discrimination thresholds"}
    elif item.ndim == 2 and item.shape[0] == item.shape[1]:
        uses |= {"covariance": "a covariance"}
    return [
        _step(f"effdata score RECORDING --prior {spec}:{file}", f"If it holds {what}.")
        for spec, what in uses.items()
    ]
