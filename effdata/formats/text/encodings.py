"""From the bytes of a text file to UTF-8 with plain line endings."""

import codecs
import re

from effdata.core.errors import InputError
from effdata.core.record import Record

_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 2**16


def to_utf8(data: bytes, encoding: str | None, name: str, record: Record) -> bytes:
    """The same text in UTF-8, without a byte-order mark, with lines that end in a line feed."""
    encoding = encoding or _marked_encoding(data)
    if encoding is not None:
        data = _decode(data, encoding, name).encode()
    elif not data.isascii() and not _is_utf8(data):
        _refuse_binary(data, name)
        data = _from_mostly_utf8(data, name, record) or _from_code_page(data, name, record)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    _refuse_binary(data, name)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 20:
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decode(data: bytes, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"{name} is not valid {encoding}: it may be cut off. If not, name its encoding with --encoding."
        ) from None


def _refuse_binary(data: bytes, name: str) -> None:
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:_SAMPLE])) > 4:
        raise InputError(
            f"{name} is damaged, or in a format that effdata does not read. "
            "It reads text tables, Excel, ODS, MATLAB, npy, npz, HDF5, NetCDF, Parquet and NWB."
        )
    if (at := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, at) + 1
        raise InputError(f"Line {line} of {name} has a NUL byte, a sign of damage. Export the file again.")


def _from_mostly_utf8(data: bytes, name: str, record: Record) -> bytes | None:
    """UTF-8 with a few bytes of Windows-1252, as editing or joining files leaves it."""
    text = data.decode(errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", text)
    if len(re.findall("[\xa0-\u017f\u0370-\u03ff\u2010-\u2212]", text)) <= len(strays):
        return None
    record.notes.append(f"{name} is UTF-8 but for {len(strays):,} of its bytes, which were read as cp1252.")
    letters = {ord(stray): bytes([ord(stray) - 0xDC00]).decode("cp1252", "replace") for stray in set(strays)}
    return text.translate(letters).encode()


def _from_code_page(data: bytes, name: str, record: Record) -> bytes:
    """Windows-1252, unless whole words are outside ASCII: then there is enough for a detector to go on."""
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        guess = from_bytes(data[: 16 * _SAMPLE]).best()
        encoding = guess.encoding if guess else encoding
    text = _decode(data, encoding, name)
    word = re.search(r"[\w()/]{0,15}[^\x00-\x7f][\w()/]{0,15}", text)
    record.notes.append(
        f'{name} is not UTF-8 and was read as {encoding}, giving "{word[0] if word else ""}". '
        "If that is wrong, name the encoding with --encoding."
    )
    return text.encode()
