"""The text that names a prior: `name`, `name:key=value,...` or `name:PATH,key=value,...`."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from effdata.core.errors import InputError

FILE_KINDS = (
    "samples",
    "density",
    "probabilities",
    "histogram",
    "covariance",
    "images",
    "sounds",
    "discrimination",
    "choices",
)

# A comma starts an option only if `key=` follows, so a path or a value may hold commas.
_BEFORE_OPTION = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")
_SWITCHES = {"yes": True, "true": True, "no": False, "false": False}


@dataclass(frozen=True)
class Spec:
    """A parsed SPEC. Its options stay text until a method asks for them; none is ever evaluated."""

    text: str
    name: str
    target: str = ""
    options: dict[str, str] = field(default_factory=dict)
    where: tuple[str, ...] = ()  # every value of `where`, the one option that may repeat

    @property
    def path(self) -> Path:
        return Path(self.target).expanduser()

    @property
    def label(self) -> str:
        """The SPEC with its file's name in place of the whole path."""
        return self.text.replace(self.target, self.path.name or self.target, 1) if self.target else self.text

    def adding(self, options: str) -> str:
        """The SPEC with more options, for a message to offer."""
        return f"{self.text},{options}"

    def allow(self, keys: Iterable[str]) -> None:
        """Refuse any other option, so that a misspelt one is never ignored."""
        keys = list(keys)
        for key in self.options:
            if key not in keys:
                offer = f"Its options are: {', '.join(keys)}." if keys else "It takes none."
                raise InputError(f"The prior {self.label} has no option '{key}'. {offer}")

    def number(self, key: str, default: float = math.nan, *, least: float = -math.inf) -> float:
        if key not in self.options:
            return default
        try:
            value = float(self.options[key].replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"In the prior {self.label}, {key} must be a finite number, not '{self.options[key]}'."
            )
        if value < least:
            raise InputError(f"In the prior {self.label}, {key} must be at least {least:g}, not {value:g}.")
        return value

    def positive(self, key: str, default: float = math.nan) -> float:
        value = self.number(key, default)
        if value <= 0:
            raise InputError(f"In the prior {self.label}, {key} must be above 0, not {value:g}.")
        return value

    def period(self, default: float | None) -> float | None:
        return self.positive("period") if "period" in self.options else default

    def choice(self, key: str, choices: Iterable[str], default: str = "") -> str:
        choices = list(choices)
        if key not in self.options:
            return default
        value = self.options[key].lower().replace("_", "-")
        if value not in choices:
            raise InputError(
                f"In the prior {self.label}, {key} must be one of {', '.join(choices)}, "
                f"not '{self.options[key]}'."
            )
        return value

    def switch(self, key: str) -> bool | None:
        """A yes-or-no option, or None if it is not given."""
        return _SWITCHES.get(self.choice(key, _SWITCHES))


def parse_spec(text: str) -> Spec:
    text = text.strip()
    name, rest = re.fullmatch(r"([^:,]*)[:,]?(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
    name = name.strip().lower().replace("_", "-")
    parts = _BEFORE_OPTION.split(rest.strip()) if rest.strip() else []
    target = ""
    if name in FILE_KINDS:
        if not parts or not parts[0].strip():
            raise InputError(f"The prior '{text}' names no file or folder. Write {name}:PATH.")
        target = parts.pop(0).strip()
    elif any("=" not in part for part in parts):
        raise InputError(
            f"Cannot read the prior '{text}'. Name each parameter, as in norm:loc=40,scale=20; "
            f"before a path, write one of {', '.join(kind + ':' for kind in FILE_KINDS)}"
        )
    options: dict[str, str] = {}
    where = []
    for part in parts:
        key, _, value = part.partition("=")
        key = key.strip().lower().replace("-", "_")
        if key == "where":
            where.append(value)
        elif key in options:
            raise InputError(f"The prior '{text}' gives {key} twice. Keep one.")
        options[key] = value.strip() or value
    return Spec(text, name, target, options, tuple(where))
