import numpy as np
import pytest
import soundfile
from scipy import signal

from effdata.analysis.filters import FilterBank, learn_filters, tuning_table
from effdata.core.errors import InputError
from effdata.core.record import Record

FWHM = np.sqrt(8 * np.log(2))


def gabor(frequency, degrees, sigma, size=32):
    """Stripes at `degrees` anticlockwise from horizontal, with `frequency` in cycles per pixel."""
    row, column = np.indices((size, size)) - (size - 1) / 2
    phase = 2 * np.pi * frequency * (column * np.sin(np.radians(degrees)) + row * np.cos(np.radians(degrees)))
    return np.exp(-(row**2 + column**2) / (2 * sigma**2)) * np.cos(phase)


def test_gabors_have_their_known_tuning_and_a_blob_has_none():
    bank = FilterBank(np.array([gabor(0.2, 30, 4), gabor(0.3, 100, 4), gabor(0, 0, 4)]), 15, Record())
    frequency, orientation = tuning_table(bank, "spatial-frequency"), tuning_table(bank, "orientation")
    bandwidth = FWHM / (2 * np.pi * 4)
    assert frequency["tuned"].to_numpy().tolist() == [True, True, False]
    assert frequency["preferred"][:2].to_numpy() == pytest.approx([3, 4.5], rel=0.01)
    assert frequency["width"][:2].to_numpy() == pytest.approx(15 * bandwidth, rel=0.01)
    assert orientation["preferred"][:2].to_numpy() == pytest.approx([30, 100], abs=0.5)
    arcs = 4 * np.degrees(np.arcsin(bandwidth / 4 / np.array([0.2, 0.3])))
    assert orientation["width"][:2].to_numpy() == pytest.approx(arcs, rel=0.01)
    assert (orientation.attrs["period"], orientation.attrs["simulated"]) == (180, 1)


def test_a_tone_pip_has_its_known_tuning_and_a_chord_has_none():
    time = np.arange(-128, 128) / 16_000
    pip, other = (np.exp(-(time**2) / (2 * 0.001**2)) * np.cos(2 * np.pi * f * time) for f in (2000, 4000))
    cells = tuning_table(FilterBank(np.array([pip, pip + other]), 16_000, Record()), "sound-frequency")
    assert cells["tuned"].to_numpy().tolist() == [True, False]
    assert (cells["preferred"][0], cells["width"][0]) == pytest.approx(
        (2000, FWHM / (2 * np.pi * 0.001)), rel=0.01
    )


def test_ica_finds_the_feature_that_images_are_made_of(tmp_path):
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(300, 300)) * (rng.random((300, 300)) < 0.01)
    np.save(tmp_path / "a.npy", signal.fftconvolve(sources, gabor(0.25, 60, 2), "same"))
    spec = f"images:{tmp_path},pixels_per_degree=16"
    cells = learn_filters(spec + ",feature=orientation", n_filters=10, n_patches=2000)
    assert float(cells["preferred"].median()) == pytest.approx(60, abs=5)
    again = learn_filters(spec, n_filters=10, n_patches=2000)
    assert float(again["preferred"].median()) == pytest.approx(4, rel=0.1)
    assert again["filter"].equals(cells["filter"])


def test_sparse_coding_finds_the_tones_that_sounds_are_made_of(tmp_path):
    for frequency in (500, 2200):
        soundfile.write(
            tmp_path / f"{frequency}.wav", np.sin(2 * np.pi * frequency * np.arange(22_050) / 22_050), 22_050
        )
    cells = learn_filters(f"sounds:{tmp_path}", n_filters=8, n_patches=2000)
    found = cells["preferred"].to_numpy()[cells["tuned"].to_numpy()]
    assert set(found.round(-2)) == {500, 2200}
    assert any("as narrow as a snippet allows" in note for note in Record.of(cells).notes)


def test_other_sources_are_refused():
    with pytest.raises(InputError, match="images:DIR or sounds:DIR"):
        learn_filters("speed")
