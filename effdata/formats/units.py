"""Units as people write them in headings, and conversion between them."""

import math
import re
import unicodedata
from typing import Any

from effdata.core.errors import InputError

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_RADIAN = 180 / math.pi

# quantity -> {spellings: size in the quantity's first unit}
_QUANTITIES: dict[str, dict[str, float]] = {
    "frequency": {
        "Hz hertz 1/s cycles/s spikes/s spk/s sp/s": 1,
        "kHz kilohertz": 1e3,
        "mHz": 1e-3,
        "MHz": 1e6,
    },
    "angle": {"deg degs degree degrees ° dva": 1, "rad rads radian radians": _RADIAN, "arcmin": 1 / 60},
    "speed": {
        "deg/s deg/sec degs/s degree/s degrees/s degrees/sec degrees/second °/s °/sec dps": 1,
        "rad/s": _RADIAN,
        "deg/ms": 1e3,
        "arcmin/s": 1 / 60,
    },
    "spatial frequency": {
        "cycles/deg cycle/deg cycles/degree cyc/deg c/deg cy/deg cycles/° cyc/° c/° cpd": 1,
        "cycles/rad": 1 / _RADIAN,
        "cycles/arcmin": 60,
    },
    "time": {"s sec secs second seconds": 1, "ms msec milliseconds": 1e-3, "us usec": 1e-6, "min": 60},
    "length": {f"{prefix}m": size for prefix, size in _PREFIXES.items()} | {"cm": 1e-2},
    "concentration": {f"{p}M {p}mol/L {p}molar": size for p, size in _PREFIXES.items()},
    "fraction": {"fraction v/v": 1, "% percent": 1e-2, "ppm": 1e-6, "ppb": 1e-9},
    "voltage": {f"{prefix}V": size for prefix, size in _PREFIXES.items()},
    "current": {"pA": 1, "nA": 1e3},
    "pressure": {"Pa": 1, "kPa": 1e3, "mPa": 1e-3, "uPa": 1e-6},
    "force": {"mN": 1, "uN": 1e-3},
    "level": {"dB dBSPL": 1},
    "luminance": {"cd/m2 cd/m^2 nits": 1},
}
_UNITS = {
    spelling: (quantity, float(size))
    for quantity, sizes in _QUANTITIES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_OTHER_UNITS = re.compile(
    r"a\.?u\.?|spikes?|counts?|oct(aves?)?|px|pixels?|lux|td|°[cf]|[δd]f/f0?|z|dilution|[cm]?m/s"
    r"|db.{1,12}|(log(10|2|e)?|ln)(?![a-df-z]{3}).{0,12}|(spikes|counts|photons|r\*)/.{1,12}"
)
# After an underscore only units that cannot be the end of an ordinary name count.
_SUFFIX = re.compile(
    r".+?[_ .]((?i:k?hz|deg|degrees|rad|radians|cpd|dps|db|dbspl|ms|sec|ppm|deg(?:_per_|[_/])s)|[unμµ]M|mM|[uμµ]m|px|s)"
)
_FROM_R = re.compile(r"(.*[^.])\.\.(\w+(?:\.\w+)?)\.")  # R turns "speed (deg/s)" into "speed..deg.s."
_BRACKETS = re.compile(r"(.*?\S)\s*(?:\((.+)\)|\[(.+)\])|(.*?\S)(?:,| /| in) (.+)", re.DOTALL)


def convert(values: Any, from_unit: str, to_unit: str) -> Any:
    """Values in another unit. They are returned as they are if either unit is unknown ("")."""
    if not from_unit or not to_unit or _plain(from_unit) == _plain(to_unit):
        return values
    source, target = _look_up(from_unit), _look_up(to_unit)
    if source is None or target is None or source[0] != target[0]:
        raise InputError(
            f"Values in {from_unit} cannot be converted to {to_unit}. "
            "Check that the prior describes this stimulus, or correct the unit."
        )
    return values * (source[1] / target[1])


def unit_factor(own: str, wanted: str) -> float | None:
    """What turns values in one unit into the other: 1 if either is unstated, None if nothing does."""
    try:
        return float(convert(1.0, own, wanted))
    except InputError:
        return None


def quantity_of(unit: str) -> str:
    """What a unit measures, such as "length" or "angle"; nothing if it is unknown."""
    return (_look_up(unit) or ("", 0))[0]


def is_radians(unit: str) -> bool:
    return _look_up(unit) == _UNITS["rad"]


def is_unit(text: str) -> bool:
    return _look_up(text) is not None or _OTHER_UNITS.fullmatch(_plain(text).lower()) is not None


def split_unit(heading: str) -> tuple[str, str]:
    """("CF", "kHz") from "CF (kHz)", ("cf_kHz", "kHz") from "cf_kHz", and (heading, "") without a unit."""
    if len(heading) > 200:
        return heading, ""
    if match := _BRACKETS.fullmatch(heading):
        name, unit = (part.strip() for part in match.groups() if part is not None)
        if is_unit(unit):
            return name, unit
    if (match := _FROM_R.fullmatch(heading)) and is_unit(unit := match[2].replace(".", "/")):
        return match[1], unit
    if match := _SUFFIX.fullmatch(heading):
        return heading, re.sub("_per_|_", "/", match[1])
    return heading, ""


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("μ", "u").replace("−", "-")
    text = re.sub(r"[ ·*.](s|deg)\^?-1$", r"/\1", text.strip())
    return text.replace(" per ", "/").replace(" ", "")


def _look_up(unit: str) -> tuple[str, float] | None:
    """Letter case is ignored only where it cannot matter: "KHZ" is kHz, but "MM" is neither mm nor mM."""
    plain = _plain(unit)
    if plain in _UNITS:
        return _UNITS[plain]
    meanings = {meaning for spelling, meaning in _UNITS.items() if spelling.lower() == plain.lower()}
    return meanings.pop() if len(meanings) == 1 and len(plain) > 1 else None
