"""Writing files so that an interrupted run leaves the previous version whole."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from effdata.core.errors import InputError

_SCRATCH = ".effdata-partial-"
_CLAIM = ".in-use"  # locked while its run lives; the system frees it however the run ends
_SECONDS_TO_CLAIM = 60


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which replaces `path` if the block ends without error."""
    target = Path(path)
    with writing(target), scratch_folder(target.parent) as folder:
        scratch = folder / f"new{target.suffix}"
        yield scratch
        scratch.replace(target)


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Turn a full disk, a missing permission or a file in a folder's place into a message."""
    try:
        yield
    except OSError as error:
        held = isinstance(error, PermissionError) and target.is_file()
        advice = "If it is open in Excel or another program, close it. Or choose" if held else "Choose"
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. {advice} another place for the output."
        ) from error


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent` for the time of the block. Those that killed runs left there are removed."""
    parent.mkdir(parents=True, exist_ok=True)
    for other in parent.glob(f"{_SCRATCH}*"):
        if _is_abandoned(other):
            shutil.rmtree(other, ignore_errors=True)
    folder = parent / f"{_SCRATCH}{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        with (folder / _CLAIM).open("wb", buffering=0) as claim:
            with suppress(OSError):  # some network drives have no locks, and then nothing is ever removed
                _lock(claim)
            claim.write(b"1")
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def replace_together(changes: Mapping[Path, Path | None], scratch: Path) -> None:
    """Move each new file onto its target, or delete the target for None. If one fails, all are put back.

    Windows refuses both while another program, such as Excel, has the target open.
    """
    earlier = {target: scratch / f"earlier-{i}" for i, target in enumerate(changes) if target.exists()}
    for target, copy in earlier.items():
        with writing(target):
            shutil.copy2(target, copy)
    begun = []
    try:
        for target, new in changes.items():
            begun.append(target)
            with writing(target):
                _put(new, target)
    except BaseException:
        for target in begun:
            with suppress(OSError):
                _put(earlier.get(target), target)
        raise


def _put(file: Path | None, target: Path) -> None:
    if file is None:
        target.unlink(missing_ok=True)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        file.replace(target)


def _is_abandoned(folder: Path) -> bool:
    claim = folder / _CLAIM
    try:
        if not claim.is_file() or not claim.stat().st_size:
            return time.time() - folder.stat().st_mtime > _SECONDS_TO_CLAIM
        with claim.open("r+b") as file:
            _lock(file)
    except OSError:
        return False
    return True


def _lock(file: IO[bytes]) -> None:
    """Hold a file until it is closed, or raise OSError if another does."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
