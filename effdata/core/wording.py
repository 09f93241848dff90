"""Numbers as people read them, in verdicts, tables and figures. Results themselves are never rounded."""

import math
from collections.abc import Iterable, Sequence


def number(value: float, digits: int = 4) -> str:
    """`value` to a few significant digits, with large numbers written out; empty if it is undefined."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def to_precision(value: float, width: float) -> str:
    """`value` to the place of the second digit of its interval's `width`, or as `number` if it has no interval."""
    if not (math.isfinite(value) and math.isfinite(width) and width > 1e-6 * abs(value) and width > 0):
        return number(value)
    places = 1 - math.floor(math.log10(width))
    if places >= -6 and (places <= 6 or abs(value) >= 0.01):
        return f"{round(value, places) + 0.0:,.{max(places, 0)}f}"
    return f"{value:.{max(places + math.floor(math.log10(abs(value) or width)), 0)}e}"


def percent(share: float) -> str:
    """A share as a percentage, with a further decimal near 100% so that 99.96% is not called perfect."""
    return f"{share:.2%}" if 0.99 <= share < 1 else f"{share:.1%}"


def p_text(p: float) -> str:
    """A p-value to two significant digits."""
    return f"p = {p:.2g}"


def listed(words: Sequence[str], last: str = "and") -> str:
    """Words as in a sentence: a, b and c."""
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def listing(names: Iterable[object], most: int = 12) -> str:
    """The first few names, for a message."""
    names = list(names)
    shown = ", ".join(str(name)[:80] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def printable(text: str) -> str:
    """`text` without the control characters by which a label could drive the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
