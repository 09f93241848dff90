"""What headings and numbers look like: stimulus values, identifiers, measurements, totals, control codes."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sized
from typing import Any

import numpy as np

from effdata.core.types import Array
from effdata.formats import IDENTIFIER, Table
from effdata.formats.text.numbers import is_regular
from effdata.formats.units import is_unit, split_unit
from effdata.io import roles
from effdata.io.options import Choice

_NUMBERED = re.compile(r"(\D*?)(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\D*)", re.IGNORECASE)
_JOINED = re.compile(r"\D*[^\W\d_][-.]\d")  # dir-45 and dir.45, where the mark may only join
_SUMMARY = re.compile(r"(grand|row)?(totals?|sums?|means?|average|avg|median)|all|sem|sd|std|stdev")
_LABELS = "id ids skid date day session plate batch number trial animal subject"
_MEASURES = (
    "age amplitude area azimuth bandwidth baseline best bw cf count delay depth diameter distance dose dsi "
    "duration elevation fwhm gain height index kappa latency length osi peak pref preferred quality rate ratio "
    "score selectivity sigma size slope snr speed spont temperature theta thresh threshold time voltage volume "
    "width contrast"
)
MEASUREMENTS, IDENTIFIERS = "measurements", "identifiers or dates"
_WORDS = dict.fromkeys(_MEASURES.split(), MEASUREMENTS) | dict.fromkeys(_LABELS.split(), IDENTIFIERS)
_STATISTICS = {
    "sd",
    "se",
    "sem",
    "std",
    "err",
    "error",
    "ci",
    "var",
    "p",
    "r",
    "n",
    "index",
    "idx",
    "fit",
    "flag",
}


def numbers_in(headings: Any, decimal: str | None = None) -> tuple[Array, str] | None:
    """The stimulus values and unit in headings such as 0, 45 or dir_0, dir_45 or "2 kHz", "4 kHz".

    Without a `decimal` mark, the 1,000 after 500 is a thousand, because only that puts the values in order.
    """
    texts = [str(heading).strip().replace("−", "-") for heading in headings]
    if all(map(_JOINED.match, texts)):
        texts = [re.sub(r"[-.](?=\d)", "_", text, count=1) for text in texts]
    texts = [re.sub(r"^X\.(?=\d)", "X-", text) for text in texts]  # R writes -90 as X.90
    found = _numbers_in(texts)
    for mark in ",.":
        if decimal != mark and may_group(texts, mark):
            grouped = _numbers_in([text.replace(mark, "") for text in texts])
            if decimal or not found or (grouped and in_order(grouped[0]) and not in_order(found[0])):
                return grouped
    return found


def _numbers_in(texts: list[str]) -> tuple[Array, str] | None:
    matches = [_NUMBERED.fullmatch(text.replace(",", ".")) for text in texts]
    parts = [match.groups() for match in matches if match]
    if not parts or len(parts) < len(matches) or len({(before, after) for before, _, after in parts}) > 1:
        return None
    before, after = parts[0][0], parts[0][2].strip("_ ()[]")
    values = np.array([float(number) for _, number, _ in parts])
    counts = values[0] >= 0 and np.all(np.diff(values) == 1)
    if before and counts and not roles.resembling("tuning", "stimulus", [before]):
        return None  # n1, n2, n3 are names
    return values, after if is_unit(after) else ""


def may_group(headings: Any, mark: str) -> bool:
    """Whether a mark occurs in the headings, and always where it could separate thousands."""
    marked = [heading for heading in headings if mark in heading]
    pattern = rf"(?<![\d.,])[1-9]\d{{0,2}}([{mark}]\d{{3}})+(?![\d.,eE])"
    return bool(marked) and all(re.search(pattern, heading) for heading in marked)


def may_be_misread(heading: str) -> bool:
    """Whether a point, comma or hyphen in a heading could be part of its number, or not."""
    return bool(_JOINED.match(heading)) or any(may_group([heading], mark) for mark in ",.")


def in_order(values: Array) -> bool:
    return len(set(np.sign(np.diff(values)))) == 1


def is_stimulus_series(headings: Any) -> bool:
    """Whether headings are the values that an experimenter chooses, and do not merely number the columns."""
    found = numbers_in(headings)
    if found is None or len(values := np.unique(found[0])) < 4:
        return False
    if found[1] or roles.resembling("tuning", "stimulus", [headings[0]]):
        return True
    if re.match(r"(?!X\d)[^\d.−-]", str(headings[0])) or np.all(np.diff(values) == 1):
        return False  # R puts an X before a heading that is a number
    positive = values[values > 0]
    leading = positive / 10 ** np.floor(np.log10(positive))
    decades = len(positive) > 3 and positive[-1] >= 10 * positive[0] and np.isin(leading, [1, 2, 3, 5]).all()
    fractions = (values != np.round(values)).any() and in_order(found[0])
    return bool(fractions or is_regular(values) or decades or (np.all(values % 5 == 0) and values[-1] < 1e5))


def is_axis(values: Array) -> bool:
    """Whether numbers only rise, as tested values do, and do not merely count."""
    if len(values) < 5 or values.dtype.kind not in "iuf" or not np.all(np.diff(values.astype(float)) > 0):
        return False
    is_round = len(values) > 6 and all(float(f"{value:.3g}") == value for value in values[:100])
    return not np.all(np.diff(values) == 1) and (is_regular(values) or is_round or is_stimulus_series(values))


def starts_with_axis(values: Any) -> bool:
    """Whether the first column of a matrix only rises, while most of the others do not."""
    if not isinstance(values, np.ndarray) or values.ndim != 2 or values.shape[1] < 2 or len(values) < 5:
        return False
    if values[-1, 0] == values[0, 0]:  # a circle, closed by its first row
        values = values[:-1]
    rising = np.all(np.diff(values[:1000, :50].astype(float), axis=0) > 0, axis=0)
    return bool(rising[0] and not rising.all() and (values.shape[1] <= 3 or is_axis(values[:, 0])))


def full_circle(values: Array, period: float) -> bool:
    """Whether values go evenly round a circle, with or without the first one repeated at the end."""
    angles = np.unique(np.round(values / period % 1, 3) % 1)
    steps = np.diff(angles, append=angles[:1] + 1)
    return len(angles) >= 4 and bool(np.allclose(steps, 1 / len(angles), rtol=0.02, atol=0.001))


def is_summary(name: Any) -> bool:
    """Whether a row or column is called Total, Mean, check sum or the like."""
    return bool(_SUMMARY.fullmatch(roles.key(name)) or {"total", "totals", "sum"} & set(roles.words(name)))


def is_identifier(name: Any, values: Array) -> bool:
    """Whether a column names or dates its rows, by its heading or by being long, similar whole numbers."""
    if IDENTIFIER.fullmatch(str(name)) or _WORDS.get("".join(roles.words(name)[-1:])) == IDENTIFIERS:
        return True
    return values.dtype.kind in "iu" and len(values) > 3 and 1000 <= values.min() > 0.9 * values.max()


def strangers(columns: Mapping[str, Array]) -> dict[str, str]:
    """Those of the columns, by heading, that do not seem to be one more cell or input; and what each holds."""
    words = {name: set(roles.words(name)) for name in columns}
    shared = Counter(word for own in words.values() for word in own)
    units = Counter(split_unit(name)[1] for name in columns)
    long_numbers = sum(is_identifier("", values) for values in columns.values())
    found = {}
    for name, values in columns.items():
        own = [
            _WORDS[word]
            for word in sorted(words[name])
            if word in _WORDS and shared[word] < max(2, 0.6 * len(columns))
        ]
        if own or IDENTIFIER.fullmatch(name) or (long_numbers < len(columns) and is_identifier("", values)):
            found[name] = (own or [IDENTIFIERS])[-1]
        elif re.match(r"n(um)?_[a-z]{3}", name) or (len(units) > 1 and split_unit(name)[0] != name):
            found[name] = MEASUREMENTS
    return found


def described(found: Mapping[str, str]) -> str:
    """A clause for what `strangers` found."""
    names = list(found)
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return f"it has columns of {' and '.join(sorted(set(found.values())))} ({', '.join(names[:5])}{more})"


def without(found: Mapping[str, str], columns: Sized, role: str) -> list[Choice]:
    """The option that leaves strangers out, if they are the lesser part of a table."""
    return [{"where": {role: [f"!={name}" for name in found]}}] * (2 * len(found) < len(columns))


def omits_zeros(values: Array) -> bool:
    """Whether a matrix holds counts, none of them zero: then its gaps are the zeros."""
    values = values.astype(float) if values.dtype.kind in "biuf" else np.zeros(1)
    return bool(np.all(np.isnan(values) | ((values > 0) & (values == np.round(values)))))


def differ_in_scale(values: Array) -> bool:
    """Whether one column lies wholly apart from another and is far larger, as different quantities do."""
    size = np.abs(values[np.isfinite(values).all(axis=1)].astype(float))
    if len(size) < 8 or size.max() <= 1:
        return False
    low, middle, high = np.quantile(size, [0.05, 0.5, 0.95], axis=0)
    small, large = np.where(low > 0, middle, np.inf).argmin(), middle.argmax()
    return bool(low[small] > 0 and low[large] > high[small] and middle[large] > 5 * middle[small])


def could_play(table: Table, kind: str, role: str, names: Iterable[Hashable]) -> list[Hashable]:
    """Columns with a word of the role in their name, that also hold varied measurements and no statistic of one."""
    return [
        name
        for name in roles.resembling(kind, role, names)
        if table.is_numeric(name) and _STATISTICS.isdisjoint(roles.words(name))
        if table.frame[name].nunique() >= min(3, len(table.frame)) and not is_identifier(name, np.empty(0))
    ]


def control_codes(values: Array) -> Array:
    """The whole numbers, such as -9999 or 1001, that lie far beyond all the other values on any scale."""
    levels = np.unique(values[np.isfinite(values)])
    whole = levels == np.round(levels)
    for least in (9990, 990, 98):
        codes, rest = levels[whole & (np.abs(levels) >= least)], levels[~whole | (np.abs(levels) < least)]
        if not 0 < len(codes) <= min(8, len(rest)) or len(rest) < 3:
            continue
        steps = np.diff(np.log(rest[rest > 0]))
        far = np.abs(codes - np.median(rest)) > (1 if rest[0] >= 0 > codes[-1] else 20) * np.ptp(rest)
        if far.all() and (codes[0] < 0 or not len(steps) or np.log(codes[0] / rest[-1]) > 2 * steps.max()):
            if least == 98 or not len(further := control_codes(rest)):
                return codes
            return np.union1d(codes, further)
    return np.empty(0)


def lists_numbers(values: Array) -> bool:
    """Whether each row starts with rising whole numbers and then is empty: a list of inputs, not their weights."""
    values = np.nan_to_num(values[:1000, :3].astype(float))
    if len(values) < 12 or values.shape[1] < 3 or (values != np.round(values)).any() or values.min() < 0:
        return False
    return bool(
        np.all((np.diff(values) > 0) | (values[:, 1:] == 0)) and values[:, 0].all() and values[:, 1].any()
    )


def are_catalogue_numbers(values: Array) -> bool:
    """Whether numbers are whole, long, all different and irregular, as identifiers of odours or images are."""
    if values.dtype.kind not in "iu" or len(values) < 8 or len(np.unique(values)) < len(values):
        return False
    return bool(
        np.median(values) > 1000 and np.mean(values % 5 == 0) < 0.5 and not is_regular(np.sort(values))
    )


def spreads_out(values: Array) -> bool:
    """Whether values rise by steps that grow, as 1, 2, 3, 4, 6, 8, 12 do."""
    steps = np.diff(values)
    return bool(steps[0] > 0 and np.all(np.diff(steps) >= 0) and steps[-1] > 2 * steps[0])
