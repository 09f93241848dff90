"""What a user may say about a file when the file does not say it itself."""

import codecs
from dataclasses import dataclass

from effdata.core.errors import InputError

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class FileOptions:
    """Each option settles one ambiguity; None means "work it out".

    sheet: a sheet's name, or its number counting from 1.
    variable: the dotted path of an array, table, struct or group.
    encoding: of a text file, by Python's name for it.
    separator: one character, or comma, semicolon, tab, space (any run of blanks) or bar.
    decimal: "." or ",", or point or comma.
    header: the line or row that holds the column names, counting from 1; 0 if there is none.
    """

    sheet: str | int | None = None
    variable: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None

    def __post_init__(self) -> None:
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.decimal is not None:
            object.__setattr__(self, "decimal", _decimal(self.decimal))
        if self.header is not None:
            object.__setattr__(self, "header", _header(self.header))
        if self.encoding is not None:
            _check_encoding(self.encoding)


def _separator(given: str) -> str:
    separator = SEPARATORS.get(given.lower(), given.replace("\\t", "\t"))
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise InputError(f"--separator takes one character or one of {', '.join(SEPARATORS)}, not {given!r}.")
    return separator


def _decimal(given: str) -> str:
    mark = DECIMALS.get(given.lower(), given)
    if mark not in DECIMALS.values():
        raise InputError(f"--decimal takes point or comma, not {given!r}.")
    return mark


def _header(given: int | str) -> int:
    try:
        if int(given) >= 0:
            return int(given)
    except ValueError:
        pass
    raise InputError(f"--header takes the number of the line with the column names, or 0, not {given!r}.")


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise InputError(f"--encoding {name} is not an encoding. Try utf-8, cp1252 or mac-roman.") from None
