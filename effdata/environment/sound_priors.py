"""Priors over sound frequency and modulation frequency, from recordings (Ganguli and Simoncelli 2016)."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from effdata.core.errors import InputError
from effdata.core.progress import track
from effdata.core.record import Record
from effdata.core.types import Array
from effdata.core.wording import listing
from effdata.environment.estimate import EstimatedPrior, band_density, band_edges, spectrum_prior
from effdata.environment.sounds import Sound, find_sounds
from effdata.environment.spec import Spec

_SEGMENT_SECONDS = 0.5
_ENVELOPE_SECONDS = 2.0
_ENVELOPE_RATE = 8192  # Hz: several times the width of the widest cochlear filter
_AUDIBLE_FROM = 20.0
_COCHLEA_TO = 10_000.0
_COCHLEAR_FILTERS = 30
_SLOWEST_MODULATION = 1.0
_PASSBAND = 0.45  # of the sampling rate; recorders filter out what lies above


def sound_prior(spec: Spec) -> EstimatedPrior:
    spec.allow(["feature", "normalize"])
    record = Record()
    if "feature" not in spec.options:
        record.notes.append(
            "The prior is over sound frequency. For amplitude modulation, add feature=modulation-frequency to it."
        )
    form = spec.choice("feature", ("sound-frequency", "modulation-frequency"), "sound-frequency")
    sounds = find_sounds(spec, _SEGMENT_SECONDS if form == "sound-frequency" else _ENVELOPE_SECONDS, record)
    highest = _PASSBAND * min(sound.rate for sound in sounds)
    if highest < 10 * _AUDIBLE_FROM:
        raise InputError(f"A sound of {spec.target} has only {highest / _PASSBAND:g} samples per second.")
    if form == "sound-frequency":
        edges = band_edges(_AUDIBLE_FROM, highest)
        spectra = _measure(lambda sound: _sound_spectrum(sound, edges), sounds, record)
        method = f"the Welch power spectrum of {len(spectra)} sounds, in 500 ms Hamming segments"
    else:
        corners = _cochlear_corners(min(highest, _COCHLEA_TO))
        edges = band_edges(_SLOWEST_MODULATION, _bandwidths(corners)[-1])
        spectra = _measure(lambda sound: _modulation_spectrum(sound, corners, edges), sounds, record)
        method = (
            f"the power spectrum of the envelopes of {len(spectra)} sounds in {_COCHLEAR_FILTERS} ERB-spaced "
            "bands, averaged at each frequency over the bands wide enough to pass it"
        )
    record.methods.append(
        f"The prior over {form.replace('-', ' ')} was {method} (Ganguli and Simoncelli 2016)."
    )
    return spectrum_prior(spec, form, "sounds", edges, spectra, record)


def _measure(spectrum: Callable[[Sound], Array], sounds: list[Sound], record: Record) -> Array:
    spectra = np.array([spectrum(sound) for sound in track(sounds, "Reading sounds")])
    audible = np.asarray(spectra.any(axis=1))
    silent = [sound.path.name for sound, heard in zip(sounds, audible, strict=True) if not heard]
    record.leave_out("sounds", len(silent), f"silent ({listing(silent)})")
    return spectra[audible]


def _sound_spectrum(sound: Sound, edges: Array) -> Array:
    """Summed over segments, so that a sound counts by its length and silence counts for nothing."""
    size = round(_SEGMENT_SECONDS * sound.rate)
    window, power = np.hamming(size), np.zeros(size // 2 + 1)
    for segment in sound.segments(_SEGMENT_SECONDS):
        power += _periodogram(segment, window).mean(axis=0)
    return band_density((np.arange(power.size + 1) - 0.5) * sound.rate / size, power, edges)


def _modulation_spectrum(sound: Sound, corners: Array, edges: Array) -> Array:
    size = round(_ENVELOPE_SECONDS * _ENVELOPE_RATE)
    window, power = np.hanning(size), np.zeros((_COCHLEAR_FILTERS, size // 2 + 1))
    for segment in sound.segments(_ENVELOPE_SECONDS, overlap=0.5):
        for channel in segment:
            power += _periodogram(_envelopes(channel, sound.rate, corners, size), window) / len(segment)
    bin_edges = (np.arange(power.shape[1] + 1) - 0.5) / _ENVELOPE_SECONDS
    spectra = np.array([band_density(bin_edges, band, edges) for band in power])
    return np.average(spectra, axis=0, weights=edges[1:] <= _bandwidths(corners)[:, None])


def _periodogram(signals: Array, window: Array) -> Array:
    """The variance in each frequency bin."""
    centred = signals - np.average(signals, axis=-1, weights=window, keepdims=True)
    return 2 * np.abs(fft.rfft(centred * window)) ** 2 / (window.size * (window @ window))


def _envelopes(signal: Array, rate: int, corners: Array, size: int) -> Array:
    """The magnitude of the analytic signal in each half-cosine filter (McDermott and Simoncelli 2011).

    Moving a band down to 0 Hz leaves that magnitude as it is, so `size` samples are enough.
    """
    spectrum = fft.rfft(signal, norm="forward")
    place = _erb_number(fft.rfftfreq(signal.size, 1 / rate))
    bands = np.zeros((_COCHLEAR_FILTERS, size), dtype=complex)
    for band, low, high in zip(bands, corners[:-2], corners[2:], strict=True):
        inside = slice(*np.searchsorted(place, [low, high]))
        passed = 2 * spectrum[inside] * np.sin(np.pi * (place[inside] - low) / (high - low))
        band[: passed.size] = passed
    return np.abs(fft.ifft(bands, norm="forward"))


def _cochlear_corners(highest: float) -> Array:
    """On the ERB scale; each filter peaks at one corner and ends at the two beside it."""
    low, high = _erb_number(np.array([_AUDIBLE_FROM, highest]))
    return np.linspace(low, high, _COCHLEAR_FILTERS + 2)


def _bandwidths(corners: Array) -> Array:
    """Each filter's width in Hz at half power, which is the fastest modulation that it passes."""
    return np.diff(np.expm1((corners[:-1] + corners[1:]) / 2 / 9.265) * 228.8)


def _erb_number(frequency: Array) -> Array:
    """Equivalent rectangular bandwidths below a frequency (Glasberg and Moore 1990)."""
    return 9.265 * np.log1p(frequency / 228.8)
