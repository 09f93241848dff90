"""`inspect`: what a file holds, how `load` would read it, and what to run next."""

import os
import shlex
from collections import deque
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from effdata.core.attrs import get_attr, jsonable
from effdata.core.checks import check_choice
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.formats import Contents, read_contents
from effdata.io import inventory, kinds, roles
from effdata.io.folders import folder_at
from effdata.io.job import Job
from effdata.io.loaders import load
from effdata.io.native import is_result
from effdata.io.options import KINDS, Choice, LoadOptions, Unsettled, as_flags
from effdata.io.sources import contents_of, name_of

_MOST_ATTEMPTS = 12
_MOST_BYTES_TO_RETRY = 20 * 2**20
_LOOK_AGAIN = "Look again with this option, once any word in capitals is filled in."
_PRIORS = {
    "connectivity": "natural-images, images:DIR, samples:FILE or covariance:FILE",
    "tuning": "speed, orientation, spatial-frequency, sound-frequency, modulation-frequency or samples:FILE",
    "thresholds": "a distribution such as norm:loc=0,scale=1, or samples:FILE",
}


def inspect(source: Any, kind: str | None = None, **options: Any) -> dict[str, Any]:
    """Describe anything that `load` takes, with the same options, whether or not it can be scored.

    The answer is what ``effdata inspect --json`` prints: `file`, `format`, `contents`, `recording` (None if
    it cannot be loaded, and then `problem` says why), `left_out`, `notes`, and `next`, a list of commands
    with the reason for each. Only a file that cannot be read at all raises `InputError`.
    """
    settings = LoadOptions.checked(options)
    kind = None if kind is None else check_choice("--kind", kind, KINDS)
    options = {name: value for name, value in {"kind": kind, **options}.items() if value is not None}
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    answer: dict[str, Any] = {"file": name_of(source), "format": "folder", "contents": [], "recording": None}
    answer |= {"problem": None, "left_out": [], "notes": [], "next": []}
    contents, is_folder = Contents({}, "folder"), folder_at(source) is not None
    if path is not None and is_folder:
        answer["contents"] = inventory.folder_items(path)
    if path is not None and (media := inventory.media_of(path)):
        return answer | _stimuli(path, media)
    if not is_folder:
        contents = _contents(source, settings)
        answer |= {"format": contents.format, "contents": inventory.items_of(contents)}
    record, file = contents.record, shlex.quote(os.fspath(source)) if path is not None else "FILE"
    try:
        recording = load(source, **options)
    except InputError as error:
        answer["problem"] = str(error)
        if is_result(contents.attrs):
            return answer | {"next": [_step(f"effdata report {file} --out report", "Redraw its report.")]}
        steps = _ways_out(source, file, options, error)
    else:
        record, answer["recording"] = Record.of(recording), _describe(recording)
        steps = _ways_on(recording, file, options)
    if not (answer["recording"] and answer["recording"]["columns"]):
        steps += _other_uses(contents, file)
    if not steps:
        steps = [_look_again(answer["problem"], file, options)]
    return jsonable(answer | {"left_out": record.left_out, "notes": record.notes, "next": steps})


def _contents(source: Any, options: LoadOptions) -> Contents:
    if isinstance(source, str | os.PathLike):
        return read_contents(source, options.of_file())
    if isinstance(source, pd.DataFrame | pd.Series):
        return inventory.contents_of_frame(source)
    return contents_of(source, Job(name_of(source), options))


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


def _ways_out(source: Any, file: str, options: Choice, error: InputError) -> list[dict[str, str]]:
    """Try the options that the error offers, and those that the next error offers, until some load."""
    offered = [_merged(options, choice) for choice in getattr(error, "choices", [])]
    is_large = isinstance(source, str | os.PathLike) and not 0 < _size(Path(source)) < _MOST_BYTES_TO_RETRY
    waiting = deque([] if is_large else offered)
    steps: list[dict[str, str]] = []
    for _ in range(_MOST_ATTEMPTS):
        if not waiting or len(steps) == 4:
            break
        tried = waiting.popleft()
        try:
            recording = load(source, **tried)
        except Unsettled as further:
            waiting.extendleft(_merged(tried, choice) for choice in reversed(further.choices[:2]))
        except InputError:
            continue
        else:
            sizes = " × ".join(
                f"{recording.sizes[dim]:,} {dim}s" for dim in ("cell", "input") if dim in recording.dims
            )
            why = " ".join([f"Reads it as {recording.attrs['kind']}, {sizes}.", *Record.of(recording).notes])
            steps.append(_step(_command("score", file, tried, "--prior SPEC"), why))
    return steps or [_step(_command("inspect", file, choice), _LOOK_AGAIN) for choice in offered[:3]]


def _look_again(problem: str, file: str, options: Choice) -> dict[str, str]:
    """For a problem that no option is known to settle."""
    if "Name one with --column" in problem:
        return _step(_command("inspect", file, _merged(options, {"columns": {"ROLE": "NAME"}})), _LOOK_AGAIN)
    return _step(_command("inspect", file, options), "Look again, once the problem above is put right.")


def _size(path: Path) -> int:
    """The bytes of a file, and 0 for a folder, whose files are too many to read again and again."""
    return 0 if path.expanduser().is_dir() else path.expanduser().stat().st_size


def _merged(options: Choice, choice: Choice) -> Choice:
    nested = {
        name: {**options.get(name, {}), **choice[name]} for name in ("columns", "where") if name in choice
    }
    return options | choice | nested


def _other_uses(contents: Contents, file: str) -> list[dict[str, str]]:
    """What a lone table can be, if it is not a recording."""
    if len(contents.items) != 1 or contents.format == "in memory":
        return []
    (item,) = contents.items.values()
    if roles.tiers("tuning", "onset", getattr(item, "columns", [])):
        why = "It looks like a table of trials, which goes with a file of spike times."
        return [_step(f"effdata inspect SPIKES --trials {file} --window START STOP", why)]
    if isinstance(item, pd.DataFrame):
        is_named = kinds.kinds_named(item, LoadOptions()) or kinds.suggestions(list(item))
        if is_named or item.select_dtypes("number").shape[1] < max(1, item.shape[1] - 1):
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
