"""Taking floating-point error out of measured values, so that what was meant to be equal is equal."""

import numpy as np

from effdata.core.types import Array

_DOUBLE = 1e-13  # relative error that arithmetic leaves in a double
_SINGLE = 3e-7  # and in a value that was once held in single precision
_DIGITS = 10
_STANDS_APART = 1e9


def without_rounding_error(values: Array) -> Array:
    """`values` with 0.30000000000000004 as 0.3, 5e-17 among ordinary numbers as 0, and near ties as ties.

    Values that are merely close or small are kept: differences of 1 among values near 10⁹, or concentrations
    that fall through twenty decades. A second pass changes nothing.
    """
    cleaned = np.array(values, dtype=float)
    finite = np.isfinite(cleaned)
    if finite.any():
        distinct, which = np.unique(_zeroed(cleaned[finite]), return_inverse=True)
        cleaned[finite] = _tied(_short_decimals(distinct))[which]
    return cleaned


def _zeroed(values: Array) -> Array:
    """What is left of a subtraction that should give 0 lies far below every other value."""
    sizes = np.unique(np.abs(values[values != 0]))
    if len(sizes) < 2:
        return values
    residue = (sizes[:-1] < sizes[1:] / _STANDS_APART) & (sizes[:-1] < _DOUBLE * sizes[1:])
    residue &= sizes[:-1] < _DOUBLE  # ordinary values also lie far below a huge code for 'missing'
    return np.where(np.abs(values) <= sizes[:-1][residue].max(initial=0), 0.0, values)


def _short_decimals(values: Array) -> Array:
    ordinary = (np.abs(values) > 1e-290) & (np.abs(values) < 1e290)
    sizes = np.where(ordinary, np.abs(values), 1)
    digits = sizes * 10 ** (_DIGITS - 1 - np.floor(np.log10(sizes)))
    near = ordinary & (np.abs(digits - np.rint(digits)) < 1e-14 * digits)
    values = values.copy()
    values[near] = [float(f"{value:.{_DIGITS}g}") for value in values[near].tolist()]
    return values


def _tied(values: Array) -> Array:
    """Each run of sorted values that only rounding parts, as its member with the fewest digits."""
    gaps, sizes = np.diff(values / 2), np.abs(values[1:] / 2)
    levels = 1 + np.count_nonzero(gaps > _SINGLE * sizes)
    too_close_for_chance = 0.01 * np.median(gaps[gaps > _SINGLE * sizes]) / levels if levels > 1 else 0
    joined = gaps <= np.maximum(_DOUBLE * sizes, np.minimum(_SINGLE * sizes, too_close_for_chance))
    bounds = np.flatnonzero(np.r_[True, ~joined, True])
    values = values.copy()
    for run in np.flatnonzero(np.diff(bounds) > 1):
        members = values[bounds[run] : bounds[run + 1]]
        members[:] = min(members.tolist(), key=lambda value: len(repr(value)))
    return values
