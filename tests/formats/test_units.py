import math

import pytest

from effdata.core.errors import InputError
from effdata.formats.units import convert, split_unit


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("kHz", "Hz", 1000),
        ("KHZ", "hz", 1000),
        ("rad", "°", 180 / math.pi),
        ("° s⁻¹", "degrees per second", 1),
        ("cycles/arcmin", "cpd", 60),
        ("µM", "mM", 1e-3),
        ("μm", "mm", 1e-3),
        ("dB SPL", "dB", 1),
        ("", "Hz", 1),
        ("a.u.", "a.u.", 1),
    ],
)
def test_conversion(source, target, factor):
    assert convert(2.0, source, target) == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    ("source", "target"), [("deg", "Hz"), ("mm", "mM"), ("MM", "M"), ("dB HL", "dB SPL")]
)
def test_units_of_different_things_are_refused(source, target):
    with pytest.raises(InputError, match="cannot be converted"):
        convert(1.0, source, target)


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("CF (kHz)", "CF", "kHz"),
        ("rate[spikes/s]", "rate", "spikes/s"),
        ("speed in deg/s", "speed", "deg/s"),
        ("EC50 (log10 M)", "EC50", "log10 M"),
        ("speed_deg_s", "speed_deg_s", "deg/s"),
        ("cf_khz", "cf_khz", "khz"),
        ("cf_Hz_log", "cf_Hz_log", ""),
        ("Picky 0 [axon]", "Picky 0 [axon]", ""),
        ("arm (long)", "arm (long)", ""),
    ],
)
def test_headings(heading, name, unit):
    assert split_unit(heading) == (name, unit)
