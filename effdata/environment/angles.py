"""Angles that are probably in another unit, or on another circle, than their period says."""

import numpy as np

from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.types import Array

_TURN = 2 * np.pi
_ENOUGH = 20  # so many values hardly fall in one half of a circle by chance


def check_angles(values: Array, period: float, unit: str, what: str, record: Record) -> None:
    """Refuse radians on a circle of degrees and the reverse, unless `unit` is stated; note a half circle."""
    low, high, largest = values.min(), values.max(), np.abs(values).max()
    span = f"The {what} run from {low:.4g} to {high:.4g}"
    in_degrees = period in (180, 360)
    in_radians = np.isclose(period, [_TURN / 2, _TURN], rtol=1e-3).any()
    if not unit and in_degrees and largest <= 1.001 * _TURN and high - low > 1:
        raise InputError(
            f"{span}, like radians, but the period is {period:g}. State their unit, rad or deg, in the heading "
            f"(or a recording's --unit), or for radians give --period {np.radians(period):.5g}."
        )
    if not unit and in_radians and largest > 5 * _TURN:
        raise InputError(
            f"{span}, like degrees, but the period is {period:g}. State their unit, deg or rad, in the heading "
            f"(or a recording's --unit), or for degrees give --period {np.degrees(period):.0f}."
        )
    full_turn = np.isclose(period, [360, _TURN], rtol=1e-3).any()
    if full_turn and len(values) >= _ENOUGH and 0.35 * period < high - low <= 0.501 * period:
        record.notes.append(
            f"{span}, which is only half of the circle of {period:g}. If they are orientations, the scores "
            f"are wrong: give --period {period / 2:.5g}."
        )


def require_whole_circle(stimulus: Array, period: float, what: str) -> None:
    """Measurements can be joined round a circle only if they leave less than half of it out."""
    tested = np.unique(stimulus % period)
    gap = np.diff(tested, append=tested[0] + period).max()
    if gap >= 0.499 * period:
        raise InputError(
            f"The {what} leave an arc of {gap:.4g} in the period of {period:g} unmeasured. Check their unit "
            "and --period (180 for orientations). If they are symmetric, list the mirrored values too."
        )
