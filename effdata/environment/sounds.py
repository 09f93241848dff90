"""Sound files, read a segment at a time so that length costs no memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from effdata.core.errors import InputError
from effdata.core.limits import check_limit
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.environment.files import files_of
from effdata.environment.spec import Spec

_SUFFIXES = (".wav", ".flac", ".ogg", ".aiff", ".aif", ".mp3")


@dataclass(frozen=True)
class Sound:
    path: Path
    rate: int
    frames: int

    def segments(self, seconds: float, overlap: float = 0.0) -> Iterator[Array]:
        """Whole segments (channels × samples); `overlap` is the share that neighbours have in common."""
        size = round(seconds * self.rate)
        shared = int(overlap * size)
        with _opened(self.path) as file:
            block = file.read(size, always_2d=True)
            while len(block) == size:
                if not np.isfinite(block).all():
                    raise InputError(f"{self.path.name} has missing or infinite samples. Remove the file.")
                following = np.concatenate([block[size - shared :], file.read(size - shared, always_2d=True)])
                yield block.T
                block = following


def find_sounds(spec: Spec, seconds: float, record: Record) -> list[Sound]:
    """The sounds of a SPEC that last at least `seconds`."""
    sounds = []
    for path in files_of(spec, _SUFFIXES, record):
        check_limit("file_bytes", path.stat().st_size, path.name)
        with _opened(path) as file:
            sounds.append(Sound(path, file.samplerate, file.frames))
            check_limit("unpacked_bytes", 2 * file.frames * file.channels, path.name)
        record.add_file(path)
    short = [sound for sound in sounds if sound.frames < max(16, round(seconds * sound.rate))]
    if len(short) == len(sounds):
        raise InputError(f"No sound of {spec.target} lasts the {seconds:g} s that this analysis needs.")
    record.leave_out(
        "sounds", len(short), f"shorter than {seconds:g} s ({listing(s.path.name for s in short)})"
    )
    if len(rates := {sound.rate for sound in sounds if sound not in short}) > 1:
        record.notes.append(
            f"Sampling rates differ; the lowest, {min(rates):,} Hz, sets the highest frequency."
        )
    return [sound for sound in sounds if sound not in short]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import soundfile

    class Stream(soundfile.SoundFile):
        def seekable(self) -> bool:
            """Otherwise every read ends with a seek, after which an MP3 decoder lacks the frames before."""
            return False

    try:
        with Stream(path) as file:
            yield file
    except (soundfile.SoundFileError, OSError) as error:
        raise InputError(f"{path.name} cannot be read as a sound ({error}). Replace or remove it.") from None
