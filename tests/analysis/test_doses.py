import numpy as np
import pytest
import xarray as xr

from effdata.analysis.doses import fit_arrays, fit_thresholds
from effdata.core.errors import InputError
from effdata.core.record import Record

DOSES = np.geomspace(1e-8, 1e-4, 9)


def trials(ec50, hill=1.4, gain=4.0, baseline=0.0, noise=0.1, doses=DOSES, repeats=5):
    ec50, hill, gain, baseline = (a[:, None] for a in np.broadcast_arrays(ec50, hill, gain, baseline))
    rates = baseline + gain * doses**hill / (doses**hill + ec50**hill)
    response = rates[..., None] + noise * np.random.default_rng(0).standard_normal((*rates.shape, repeats))
    return xr.Dataset(
        {"response": (("cell", "dose", "trial"), response)},
        coords={"dose": doses, "cell": np.arange(len(rates))},
        attrs={"kind": "thresholds", "unfitted": 1},
    )


@pytest.mark.parametrize("baseline", [0, 10])
def test_shared_coefficient_and_thresholds_are_recovered(baseline):
    ec50 = np.geomspace(2e-7, 1e-5, 20)
    fitted = fit_thresholds(trials(ec50, baseline=baseline))
    np.testing.assert_allclose(fitted.threshold, ec50, rtol=0.12)
    np.testing.assert_allclose(fitted.hill, 1.4, rtol=0.02)
    np.testing.assert_allclose(fitted.baseline, baseline, atol=0.1)
    assert (fitted.censored == 0).all() and "unfitted" not in fitted.attrs


def test_the_baseline_can_be_chosen():
    recording = trials([1e-6] * 3, baseline=0.05, noise=1e-3)
    found = [fit_thresholds(recording, baseline=choice).baseline[0] for choice in ("auto", "zero", "free")]
    assert found == pytest.approx([0, 0, 0.05], abs=2e-3)


def test_free_coefficients_a_dose_of_zero_and_a_falling_response():
    recording = trials([1e-6] * 3, [0.8, 2, 1.2], [4, 4, -4], 5, noise=1e-3, doses=np.r_[0, DOSES])
    fitted = fit_thresholds(recording, hill="FREE")
    np.testing.assert_allclose(fitted.hill, [0.8, 2, 1.2], rtol=0.01)
    np.testing.assert_allclose(fitted.threshold, 1e-6, rtol=0.01)
    np.testing.assert_allclose(fitted.gain, 4, rtol=0.01)
    assert fitted.polarity.values.tolist() == ["ON", "ON", "OFF"]


def test_what_the_doses_do_not_reach_is_a_true_bound():
    ec50 = np.r_[3e-4, 1, 1e-10, np.full(12, 1e-6)]
    fitted = fit_thresholds(trials(ec50))
    assert fitted.censored.values[:4].tolist() == [1, 1, -1, 0]
    assert 1e-5 < fitted.threshold[0] < 1e-4
    assert fitted.threshold.values[1:3] == pytest.approx([1e-4, 1e-8])
    arrays = fit_arrays(fitted)
    assert arrays.fit_status.values[:4].tolist() == [
        "never saturates",
        "no response",
        "starts too early",
        "fitted",
    ]
    assert all(name.startswith("fit_") for name in [*arrays.variables, *arrays.dims])


@pytest.mark.parametrize("hill", ["shared", "free"])
def test_noisy_cells_get_neither_invented_thresholds_nor_false_bounds(hill):
    ec50 = np.geomspace(1e-7, 1e-1, 150)
    fitted = fit_thresholds(trials(ec50, noise=0.6), hill=hill)
    censored, threshold = fitted.censored.values, fitted.threshold.values
    assert np.mean(censored[ec50 > 1e-4] == 0) < 0.03
    assert np.mean(censored[ec50 < 3e-6] == 0) > 0.9
    assert np.mean(ec50[censored > 0] >= threshold[censored > 0]) > 0.97


def test_cells_with_too_few_doses_are_counted():
    recording = trials([1e-6] * 3)
    recording.response[0, 2:] = np.nan
    fitted = fit_thresholds(recording)
    assert fitted.cell.values.tolist() == [1, 2]
    assert Record.of(fitted).left_out[0]["count"] == 1


@pytest.mark.parametrize(
    ("recording", "hill", "message"),
    [
        (trials([1e-6]), "steep", "--hill must be one of"),
        (trials([1e-6]).assign_coords(dose=np.log10(DOSES)), "shared", "--log-values"),
        (trials([1e-6], gain=0, noise=0), "shared", "No cell's response"),
        (trials([1e-6], baseline=5, doses=DOSES[::4]), "free", "4 parameters"),
    ],
)
def test_mistakes_are_named(recording, hill, message):
    with pytest.raises(InputError, match=message):
        fit_thresholds(recording, hill=hill)


def test_clear_responses_are_found_with_one_trial_at_each_of_five_doses():
    ec50, responds = np.geomspace(1e-7, 3e-6, 200), np.arange(200) % 2 == 0
    fitted = fit_thresholds(
        trials(ec50, gain=4.0 * responds, baseline=9, noise=0.3, doses=DOSES[::2], repeats=1)
    )
    assert fitted.responsive.values[responds].mean() > 0.95
    assert fitted.responsive.values[~responds].mean() < 0.04
    assert np.median(np.abs(np.log10(fitted.threshold.values / ec50))[responds]) < 0.15


@pytest.mark.parametrize(("doses", "warned"), [(DOSES, False), (np.array([1e-12, 1e-9, 1e-3, 1]), True)])
def test_a_coefficient_that_the_doses_cannot_show_is_flagged(doses, warned):
    fitted = fit_thresholds(trials(np.full(10, 1e-6), doses=doses))
    assert any("do not pin it down" in note for note in Record.of(fitted).notes) == warned
