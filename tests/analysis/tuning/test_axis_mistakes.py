"""Recordings whose axis does not line up with the prior's: in unit, in period, or at the ends of the range."""

import numpy as np
import pytest
import xarray as xr

import effdata
from effdata.core.errors import InputError
from effdata.core.results import summary, to_dict
from effdata.environment import scalar_prior

OCTAVES = 2.0 ** np.arange(-1, 6)


def speeds(n, high=32):
    return scalar_prior("speed", range=(0.01, high)).ppf((np.arange(n) + 0.5) / n)


def trials(stimuli, rates, repeats=4):
    counts = np.random.default_rng(0).poisson(rates[..., None], (*rates.shape, repeats))
    return effdata.load_tuning(xr.DataArray(counts, {"stimulus": stimuli}, ("cell", "stimulus", "trial")))


def orientation_trials(stimuli, n=30):
    distance = (stimuli - np.linspace(0, 180, n, endpoint=False)[:, None] + 90) % 180 - 90
    return trials(stimuli, 2 + 30 * np.exp(-0.5 * (distance / 18) ** 2))


def speed_trials(n):
    stimuli, preferred = np.r_[0, OCTAVES], speeds(n, high=64)[:, None]
    return trials(stimuli, 2 + 30 * np.exp(-0.5 * (np.log((stimuli + 2) / (preferred + 2)) / 0.5) ** 2))


def exponent(recording, prior="speed", **options):
    return summary(effdata.score(recording, prior, resamples=0, **options))["value"]["density_exponent"]


@pytest.mark.parametrize("range", [None, (0.01, 32), (1, 16), (1.1, 15), (0.71, 22.6), (0.01, 40)])
def test_a_range_that_cuts_a_step_of_the_grid_does_not_bias_the_exponent(table, range):
    true = speeds(2000, high=40)
    snapped = OCTAVES[np.abs(np.log(true[:, None] / OCTAVES)).argmin(axis=1)]
    assert exponent(table(preferred=snapped), range=range) == pytest.approx(1, abs=0.015)


def test_a_grid_too_short_to_narrow_is_flagged(table):
    result = effdata.score(table(preferred=np.repeat([2.0, 8, 32], 20)), "speed", resamples=0)
    assert "fewer than two whole steps" in " ".join(to_dict(result)["notes"])


def test_values_rounded_to_zero_do_not_leave_the_next_step_too_wide(table):
    assert exponent(table(preferred=speeds(2000).round()), range=(0.01, 32)) == pytest.approx(1, abs=0.01)


def test_censored_cells_do_not_leave_the_end_steps_of_a_model_free_reading_empty():
    assert exponent(speed_trials(600), curve="model-free") == pytest.approx(1, abs=0.1)


def test_one_cell_tested_at_values_of_its_own_does_not_split_the_grid():
    usual = speed_trials(300)
    mixed = usual.reindex(stimulus=np.sort(np.r_[usual["stimulus"], 3.9, 4.1, 7.9, 8.1, 15.9, 31.9]))
    mixed["response"][0] = mixed["response"][0].fillna(2)
    before, after = (
        summary(effdata.score(recording, "speed", curve="model-free", resamples=0))["value"]
        for recording in (usual, mixed)
    )
    assert after[["ks", "density_exponent"]].tolist() == pytest.approx(
        before[["ks", "density_exponent"]].tolist(), abs=0.02
    )


@pytest.mark.parametrize("high", [16, 32, 64])
def test_cells_that_peak_beyond_the_range_do_not_bend_the_exponent(high):
    recording = speed_trials(600).reindex(stimulus=np.r_[0, OCTAVES, 64])
    recording["response"][0, -1] = 2  # one cell was tested further than the rest
    assert exponent(recording, range=(0, high)) == pytest.approx(1, abs=0.1)


def test_angles_in_the_wrong_unit_are_refused_unless_it_is_stated(table):
    degrees = scalar_prior("orientation").ppf((np.arange(200) + 0.5) / 200)
    with pytest.raises(InputError, match="like radians"):
        exponent(table(preferred=np.radians(degrees)), "orientation")
    with pytest.raises(InputError, match="like degrees"):
        effdata.infer(table(preferred=degrees), period=np.pi, resamples=0)
    with pytest.raises(InputError, match=r"samples run from .* like radians"):
        scalar_prior(np.radians(degrees), period=180)
    stated = table({"units": "rad"}, preferred=np.radians(degrees))
    assert exponent(stated, "orientation") == pytest.approx(1, abs=0.01)


def test_orientations_on_a_circle_of_directions_are_noticed(table, tmp_path):
    degrees = np.arange(0, 180, 7.5)
    result = effdata.score(table(preferred=degrees), "orientation", period=360, resamples=0)
    assert "only half of the circle" in " ".join(to_dict(result)["notes"])
    np.savetxt(path := tmp_path / "thresholds.txt", np.c_[degrees, 3 + np.sin(np.radians(2 * degrees)) ** 2])
    with pytest.raises(InputError, match=r"arc of 187\.5"):
        scalar_prior(f"discrimination:{path}", period=360)
    with pytest.raises(InputError, match=r"arc of 187\.5"):
        effdata.infer(table(preferred=2 * degrees), period=360, discrimination=path, resamples=0)
    assert "under half of the variance" in " ".join(scalar_prior(f"discrimination:{path}").record.notes)


def test_curves_fitted_off_the_circle_are_refused():
    recording = orientation_trials(np.arange(0, 180, 15.0))
    with pytest.raises(InputError, match="not fitted on that circle"):
        exponent(recording, "orientation")
    with pytest.raises(InputError, match="not fitted on that circle"):
        effdata.infer(effdata.fit_tuning(recording, period=180), period=360, resamples=0)


def test_chance_is_on_the_scale_of_the_cells_own_curves():
    """Two equal lobes lose the bit that tells opposite directions apart, wherever the cells sit."""
    recording = orientation_trials(np.arange(0, 360, 15.0))
    information = summary(effdata.score(recording, "uniform", period=360, resamples=20)).loc["information"]
    assert information["chance"] == pytest.approx(information["value"], abs=0.25)


def test_kilohertz_taken_for_hertz_are_refused(table):
    kilohertz = scalar_prior("sound-frequency", range=(200, 12000)).ppf((np.arange(50) + 0.5) / 50) / 1000
    with pytest.raises(InputError, match="all but flat"):
        exponent(table(preferred=kilohertz), "sound-frequency")
    assert np.isnan(exponent(table(preferred=kilohertz), "sound-frequency", range=(0.2, 12)))
    stated = table({"units": "kHz"}, preferred=kilohertz)
    assert exponent(stated, "sound-frequency", range=(200, 12000)) == pytest.approx(1, abs=0.03)


def test_the_verdict_names_its_reservations(table):
    preferred = speeds(300)
    cells = table(preferred=preferred, width=(0.05 * preferred**0.93 + 0.11) ** 1.08 * 20)
    verdict = effdata.score(cells, "speed", range=(0.01, 10), resamples=20).attrs["verdict"]
    assert verdict.startswith("These cells favour infomax")
    assert "For 1/width, infomax is close but measurably off" in verdict
    assert f"only {np.sum(preferred <= 10)} of the 300 cells" in verdict
