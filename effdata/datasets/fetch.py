"""Getting a dataset's files onto this machine, and checking them."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from effdata._version import __version__
from effdata.core.atomic import atomic_path
from effdata.core.errors import InputError
from effdata.core.progress import track
from effdata.core.record import file_sha256
from effdata.datasets.catalogue import Entry, File
from effdata.datasets.derived import RECIPES

_SERVER = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30


def fetch(entry: Entry, folder: str | os.PathLike[str] | None = None) -> tuple[Path, Entry]:
    """The folder that holds a dataset, and its entry with real paths in place of the names in braces.

    Without `folder`, EFFDATA_DATA_DIR is used if it is set, and only ever read; otherwise the user's cache.
    """
    given = os.environ.get("EFFDATA_DATA_DIR") if folder is None else None
    root = Path(folder or given or _cache()).expanduser().absolute()
    missing = [file for file in entry.files if not _is_present(file, root)]
    if missing and given:
        raise InputError(
            f"EFFDATA_DATA_DIR is {given}, which has no {missing[0].name}.\n"
            f'Fill it with: effdata datasets download {entry.name} --to "{given}"'
        )
    for file in track(missing, f"Downloading {entry.name}") if missing else ():
        _download(file, root)

    def locate(name: str) -> Path:
        if name not in RECIPES or ((folder or given) and (root / name).is_file()):
            return root / name
        target = (root if folder else _cache()) / name
        stamp = target.with_name(f".{target.name}.version")  # another release may have another recipe
        if given or not (target.is_file() and stamp.is_file() and stamp.read_bytes() == __version__.encode()):
            with atomic_path(target) as scratch:
                RECIPES[name](root, scratch)
            if not folder:
                with atomic_path(stamp) as scratch:
                    scratch.write_bytes(__version__.encode())
        return target

    parts = {part: _with_paths(getattr(entry, part), locate) for part in ("recording", "reading", "prior")}
    return root, replace(entry, **parts)


def _cache() -> Path:
    import pooch

    return Path(pooch.os_cache("effdata"))


def _with_paths(value: Any, locate: Callable[[str], Path]) -> Any:
    if isinstance(value, dict):
        return {key: _with_paths(inner, locate) for key, inner in value.items()}
    return re.sub(r"\{(.+?)\}", lambda name: str(locate(name[1])), value) if isinstance(value, str) else value


def _is_present(file: File, root: Path) -> bool:
    """A file with other contents is never replaced unasked: it may be the user's own work."""
    path = root / file.name
    if not path.is_file():
        return False
    if file_sha256(path) != file.sha256:
        raise InputError(
            f"{path} is not the published file: its checksum differs. Move it away, and download it again."
        )
    return True


def _download(file: File, root: Path) -> None:
    import pooch

    url = f"{_SERVER}/{file.repository}/{file.commit}/{quote(file.path)}"
    target = root / file.name
    get = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=2**16)
    with atomic_path(target) as scratch:
        try:
            with scratch.open("wb") as output:
                get(url, output, None)
        except OSError as error:  # which the errors of `requests` are
            if not type(error).__module__.startswith("requests"):
                raise
            raise InputError(
                f"Cannot download {file.name}: {_cause(error)}.\nTry again, or save {url} as {target}."
            ) from None
        if file_sha256(scratch) != file.sha256:
            fault = "was cut off" if scratch.stat().st_size < file.size else "is not the published file"
            raise InputError(
                f"The download of {file.name} {fault}: its checksum differs, so it was discarded.\n"
                "Try again; a proxy or a network's login page can cause this."
            )


def _cause(error: Any) -> str:
    if error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if type(error).__name__ in ("ChunkedEncodingError", "ContentDecodingError"):
        return "the reply was cut off or garbled"
    return "the server cannot be reached or does not answer, so this machine may be offline"
