import numpy as np
import pytest
import soundfile
from scipy import signal

from effdata.core.errors import InputError
from effdata.environment import scalar_prior
from effdata.environment.fitting import fit_form
from effdata.environment.sounds import Sound

RATE = 16_000


def shaped_noise(seed, seconds=4, rate=RATE):
    """Simulated sound with the power spectrum 1/(800^2.5 + f^2.5)."""
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=seconds * rate))
    frequency = np.fft.rfftfreq(seconds * rate, 1 / rate)
    return np.fft.irfft(white / np.sqrt(1 + (frequency / 800) ** 2.5)) / 5


def tone(frequency, seconds=2):
    return np.sin(2 * np.pi * frequency * np.arange(seconds * RATE) / RATE)


def test_the_spectrum_is_recovered_across_formats_and_rates(tmp_path):
    soundfile.write(tmp_path / "a.wav", shaped_noise(0), RATE)
    soundfile.write(tmp_path / "b.FLAC", shaped_noise(1, rate=44_100), 44_100)
    soundfile.write(tmp_path / "c.wav", np.outer(shaped_noise(2), [1, -1]), RATE)
    prior = scalar_prior(f"sounds:{tmp_path}")
    assert prior.n_units == 3
    assert 6500 < prior.high < 8000
    assert fit_form(prior.form, prior.knots, prior.heights) == pytest.approx(
        {"corner": 800, "exponent": 2.5}, rel=0.05
    )


def test_it_is_welchs_spectrum(tmp_path):
    soundfile.write(tmp_path / "a.ogg", shaped_noise(0), RATE)
    sound = soundfile.read(tmp_path / "a.ogg")[0]
    frequency, power = signal.welch(sound, RATE, "hamming", RATE // 2, noverlap=0)
    prior = scalar_prior(f"sounds:{tmp_path}")
    inside = (frequency > prior.low) & (frequency < prior.high)
    assert prior.cdf(frequency[inside]) == pytest.approx(
        np.cumsum(power[inside]) / power[inside].sum(), abs=0.006
    )


def test_the_loudest_sound_decides_unless_all_are_normalised(tmp_path):
    for frequency, amplitude in ((200, 0.9), (1000, 0.3), (3000, 0.3)):
        soundfile.write(tmp_path / f"{frequency}.wav", amplitude * tone(frequency), RATE)
    prior = scalar_prior(f"sounds:{tmp_path}")
    assert prior.cdf(500) == pytest.approx(9 / 11, rel=0.01)
    assert any("82%" in note for note in prior.record.notes)
    assert scalar_prior(f"sounds:{tmp_path},normalize=yes").cdf(500) == pytest.approx(1 / 3, rel=0.01)


@pytest.mark.parametrize("modulation", [6, 40])
def test_a_modulated_tone_gives_its_modulation_frequency(tmp_path, modulation):
    soundfile.write(tmp_path / "a.wav", 0.4 * (1 + 0.8 * tone(modulation)) * tone(3000), RATE)
    prior = scalar_prior(f"sounds:{tmp_path},feature=modulation-frequency")
    assert prior.ppf([0.1, 0.9]) == pytest.approx(modulation, rel=0.12)


def test_silent_short_and_damaged_sounds(tmp_path):
    soundfile.write(tmp_path / "short.wav", tone(500)[:100], RATE)
    with pytest.raises(InputError, match=r"0\.5 s"):
        scalar_prior(f"sounds:{tmp_path}")
    soundfile.write(tmp_path / "silent.wav", 0 * tone(500), RATE)
    with pytest.raises(InputError, match="no power"):
        scalar_prior(f"sounds:{tmp_path}")
    soundfile.write(tmp_path / "tone.wav", tone(500), RATE)
    prior = scalar_prior(f"sounds:{tmp_path}")
    assert (prior.n_units, [entry["count"] for entry in prior.record.left_out]) == (1, [1, 1])
    (tmp_path / "damaged.wav").write_bytes(b"RIFF" + bytes(50))
    with pytest.raises(InputError, match=r"damaged\.wav"):
        scalar_prior(f"sounds:{tmp_path}")


@pytest.mark.parametrize("suffix", ["mp3", "ogg", "flac"])
@pytest.mark.parametrize("overlap", [0, 0.5])
def test_segments_are_those_of_the_sound_decoded_in_one_read(tmp_path, suffix, overlap):
    path = tmp_path / f"a.{suffix}"
    soundfile.write(path, tone(500) / 2, RATE)
    whole, size = soundfile.read(path)[0], RATE // 4
    expected = np.lib.stride_tricks.sliding_window_view(whole, size)[:: round(size * (1 - overlap))]
    segments = np.concatenate(list(Sound(path, RATE, len(whole)).segments(0.25, overlap)))
    np.testing.assert_allclose(segments, expected, atol=1e-6)
