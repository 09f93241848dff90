"""Keeps a damaged file from crashing or hanging the caller.

The compiled libraries that read HDF5, MATLAB, Parquet and Excel files trust the sizes and offsets they find,
so they run in a second process. It starts on first use, serves every later file and ends with its parent.
"""

import atexit
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from effdata.core.errors import InputError
from effdata.core.limits import limit

T = TypeVar("T")

_SECONDS = 30.0  # for any file, and one more for each _BYTES_PER_SECOND of its size
_BYTES_PER_SECOND = 100_000
_BASE_MEMORY = 2**31
_MOST_GROWTH = 10_000  # deflate packs 1,000 to 1, and MATLAB stores small whole doubles in one byte
_START = "import sys; sys.path[:] = sys.argv[1:]; from effdata.formats.isolation import serve; serve()"
_readers: dict[int, subprocess.Popen[bytes]] = {}  # by process id: a forked child needs its own
_lock = threading.Lock()


@contextmanager
def as_input_error(name: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PermissionError:
        raise InputError(f"{name} may not be read. Check its permissions, or close it in Excel.") from None
    except MemoryError:
        raise InputError(
            f"There is not enough memory to read {name}. Read only a part of it with --variable or --sheet, or "
            "raise EFFDATA_MAX_UNPACKED_BYTES. A small file that does this is damaged, or is a sheet with a stray "
            "cell far from its table."
        ) from None
    except BaseException as error:  # a panic in Rust is not an Exception
        cause = " ".join(str(error).split())[:150] or type(error).__name__
        raise InputError(
            f"{name} could not be read ({cause}). It may be damaged, cut off or protected by a password: "
            "save or copy it again."
        ) from error


def in_own_process(read: Callable[..., T], path: Path, *arguments: Any) -> T:
    """``read(path, *arguments)`` in the second process."""
    limits = {key: value for key, value in os.environ.items() if key.startswith("EFFDATA_MAX_")}
    seconds = _SECONDS + path.stat().st_size / _BYTES_PER_SECOND
    with _lock:
        reader = _reader()
        assert reader.stdin and reader.stdout
        try:
            pickle.dump((read, path.absolute(), arguments, limits, seconds), reader.stdin)
            reader.stdin.flush()
            answer = pickle.load(reader.stdout)  # written by `serve`, never taken from the file
        except BaseException as error:
            _stop()
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise _stopped(path.name) from None
            raise
    if isinstance(answer, InputError):
        raise answer
    return answer


def serve() -> None:
    """Answer requests from standard input until it closes."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints is taken for an answer
    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        read, path, arguments, limits, seconds = pickle.load(requests)
        for key in [key for key in os.environ if key.startswith("EFFDATA_MAX_")]:
            del os.environ[key]
        os.environ.update(limits)
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            with as_input_error(path.name):
                _limit_memory(path.stat().st_size)
                answer = pickle.dumps(read(path, *arguments), pickle.HIGHEST_PROTOCOL)
        except InputError as error:
            answer = pickle.dumps(error)
        faulthandler.cancel_dump_traceback_later()
        answers.write(answer)
        answers.flush()
        del answer


def _reader() -> subprocess.Popen[bytes]:
    if os.getpid() in _readers and _readers[os.getpid()].poll() is not None:
        _stop()
    if os.getpid() not in _readers:
        _readers[os.getpid()] = subprocess.Popen(
            [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"},
        )
    return _readers[os.getpid()]


@atexit.register
def _stop() -> None:
    if (reader := _readers.pop(os.getpid(), None)) is not None:
        with suppress(OSError), reader:
            reader.kill()


def _limit_memory(file_bytes: int) -> None:
    """Make a size that the file lies about fail at once, on systems that can."""
    if sys.platform == "linux":
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_DATA)
        wanted = _BASE_MEMORY + min(2 * limit("unpacked_bytes"), _MOST_GROWTH * file_bytes)
        unlimited = most == resource.RLIM_INFINITY
        resource.setrlimit(resource.RLIMIT_DATA, (wanted if unlimited else min(wanted, most), most))


def _stopped(name: str) -> InputError:
    return InputError(
        f"Reading {name} crashed, did not end or ran out of memory, so it is probably damaged: save or copy "
        "it again. A sheet can do this with a stray cell far from its table. If the file is sound and very "
        "large, raise the environment variable EFFDATA_MAX_UNPACKED_BYTES."
    )
