import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import effdata
from effdata.analysis.curves import fit_arrays, fit_tuning
from effdata.core.errors import InputError
from effdata.core.record import Record

LINE = np.linspace(-10, 10, 15)
SPEEDS = np.array([0, 0.5, 1, 2, 4, 8, 16, 32])
ANGLES = np.arange(0, 360, 22.5)


def trials(stimulus, rates, noise=0.0, repeats=4, **attrs):
    rates = np.atleast_2d(rates)[..., None]
    response = rates + noise * np.random.default_rng(0).standard_normal((*rates.shape[:2], repeats))
    return xr.Dataset(
        {"response": (("cell", "stimulus", "trial"), response)},
        coords={"stimulus": stimulus, "cell": np.arange(len(rates))},
        attrs={"kind": "tuning", "unfitted": 1, **attrs},
    )


def bell(s, centre, sigma=2.0):
    return np.exp(-0.5 * ((s - centre) / sigma) ** 2)


def lobe(s, centre, period=360):
    return np.exp(3 * (np.cos(2 * np.pi * (s - centre) / period) - 1))


def notes(fitted):
    return " ".join(Record.of(fitted).sentences())


@pytest.mark.parametrize(
    ("curve", "chosen", "stimulus", "shape", "near", "period"),
    [
        ("auto", "gaussian", LINE, lambda s: bell(s, 1.3), (-30, 30), None),
        ("auto", "log-gaussian", SPEEDS, lambda s: bell(np.log(s + 0.4), 1.5, 0.8), (0, 200), None),
        ("gamma", "gamma", SPEEDS, lambda s: s**1.5 * np.exp(-s / 3), (0, 200), None),
        ("auto", "von-mises", ANGLES / 2, lambda s: lobe(s, 176, 180), (86, 266), 180),
        ("auto", "direction", ANGLES, lambda s: lobe(s, 200) + 0.8 * lobe(s, 20), (110, 300), 360),
    ],
)
def test_noiseless_curves_are_recovered(curve, chosen, stimulus, shape, near, period):
    fitted = fit_tuning(trials(stimulus, 3 + 20 * shape(stimulus)), curve=curve, period=period)
    grid = np.linspace(*near, 200_001)
    truth = 3 + 20 * shape(grid)
    above_half = grid[truth > (truth.max() + truth.min()) / 2]
    expected = [grid[truth.argmax()], np.ptp(above_half), np.ptp(truth), truth.min(), 1]
    found = [fitted[name].item() for name in ("preferred", "width", "gain", "baseline", "fit_r2")]
    assert found == pytest.approx(expected, rel=2e-3)
    np.testing.assert_allclose(fitted.fitted_response[0], 3 + 20 * shape(fitted.fine_stimulus), rtol=2e-3)
    assert fitted.attrs["curve"] == chosen and "unfitted" not in fitted.attrs
    assert fitted.tuned.item() and fitted.censored.item() == 0


def test_model_free_reading_of_a_triangle_on_a_line_and_across_zero():
    line = fit_tuning(trials(np.arange(7.0), [1, 1, 5, 9, 7, 3, 1]), curve="model-free")
    assert [line[name].item() for name in ("preferred", "width", "gain", "baseline")] == [3, 2.5, 8, 1]
    circle = fit_tuning(trials(np.arange(4) * 45, [9, 1, 1, 5], period=180))
    assert (circle.preferred.item(), circle.width.item(), circle.attrs["curve"]) == (0, 67.5, "model-free")


def test_directions_fold_into_orientations():
    recording = trials(ANGLES, 2 + 10 * lobe(ANGLES, 30, 180), period=360)
    fitted = fit_tuning(recording, period=180)
    assert (fitted.preferred.item(), fitted.attrs["period"]) == pytest.approx((30, 180))


@pytest.mark.parametrize("curve", ["gaussian", "model-free"])
def test_edge_flat_and_missing_cells_are_flagged_and_counted(curve):
    rates = 2 + 20 * np.array([bell(LINE, 0), bell(LINE, 13, 4), bell(LINE, -13, 4), 0 * LINE, np.nan * LINE])
    fitted = fit_tuning(trials(LINE, rates), curve=curve)
    assert fitted.tuned.values.tolist() == [True, True, True, False, False]
    assert fitted.censored.values.tolist() == [0, 1, -1, 0, 0] and fitted.censored.dtype == np.int8
    assert fitted.preferred.values[1:3].tolist() == [10, -10]
    assert np.isfinite(fitted.width).values.tolist() == [True, False, False, False, False]
    assert "highest tested stimulus, so censored and without a width: 1 of 4" in notes(fitted)
    assert "counted as untuned: 1 of 5" in notes(fitted)
    arrays = fit_arrays(fitted)
    assert arrays.fit_status.values.tolist() == ["fitted", *["peak at the edge"] * 2, *["untuned"] * 2]
    assert all(name.startswith("fit_") for name in [*arrays.variables, *arrays.dims])


def test_widths_that_the_stimuli_cannot_resolve_are_missing():
    fitted = fit_tuning(trials(LINE, [20 * bell(LINE, 0.3, 0.4), 20 * bell(LINE, 0, 12)]))
    assert fitted.tuned.all() and fitted.width.isnull().all()
    assert "too narrow for the spacing" in notes(fitted) and "does not fall to half" in notes(fitted)


@pytest.mark.parametrize("repeats", [1, 5])
def test_noise_is_seldom_called_tuned(repeats):
    assert fit_tuning(trials(LINE, np.full((300, 15), 10.0), 2, repeats)).tuned.mean() < 0.075


def test_a_width_far_beyond_the_tested_range_is_missing():
    fitted = fit_tuning(trials(SPEEDS, 20 * bell(np.log(SPEEDS + 0.02), np.log(16), 4)))
    assert fitted.preferred.item() == pytest.approx(16, rel=0.02) and fitted.width.isnull().item()


def test_a_trough_is_not_given_a_preferred_value():
    fitted = fit_tuning(trials(LINE, 20 - 15 * bell(LINE, 0), 0.5))
    assert not fitted.tuned.item() and "fits poorly" in notes(fitted)


def test_responses_below_zero_get_a_negative_baseline():
    assert fit_tuning(trials(LINE, 8 * bell(LINE, 0) - 3)).baseline.item() == pytest.approx(-3, abs=1e-3)


@settings(max_examples=10)
@given(st.integers(-6, 6), st.integers(-6, 6), st.permutations(range(8)))
def test_units_and_order_do_not_matter(stimulus_power, response_power, order):
    recording = trials(SPEEDS, 5 + 20 * bell(np.log(SPEEDS + 0.5), np.array([[1.0], [2.0]]), 0.9), 1)
    scaled = recording.assign_coords(stimulus=SPEEDS * 10.0**stimulus_power).isel(stimulus=list(order))
    scaled["response"] = scaled.response.transpose("trial", ...) * 10.0**response_power
    plain, other = fit_tuning(recording), fit_tuning(scaled)
    for name, power in (("preferred", stimulus_power), ("width", stimulus_power), ("gain", response_power)):
        np.testing.assert_allclose(other[name], plain[name] * 10.0**power, rtol=1e-3)


def test_a_fitted_dataset_can_be_fitted_again():
    recording = trials(SPEEDS, 5 + 20 * bell(np.log(SPEEDS + 0.5), 1, 0.9), 1)
    again = fit_tuning(fit_tuning(recording), curve="gamma")
    xr.testing.assert_identical(again, fit_tuning(recording, curve="gamma"))


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (trials(LINE, LINE), {"curve": "spline"}, "--curve must be one of"),
        (trials(LINE, LINE), {"curve": "von-mises"}, "--period"),
        (trials(LINE, LINE), {"curve": "gamma"}, "stimuli of 0 or more"),
        (trials(LINE, LINE), {"curve": "gaussian", "period": 30}, "circular"),
        (trials(LINE[:4], LINE[:4]), {"curve": "gaussian"}, "model-free"),
        (trials(LINE[:2], LINE[:2]), {}, "at least 3"),
        (trials(LINE, LINE + np.inf), {}, "infinite"),
        (trials(LINE, LINE + np.nan), {}, "every one is missing"),
        (xr.Dataset({"preferred": ("cell", [1.0])}), {}, "raw responses"),
    ],
)
def test_mistakes_are_named(recording, options, message):
    with pytest.raises(InputError, match=message):
        fit_tuning(recording, **options)


@given(
    st.integers(0, 10**6),
    st.sampled_from(["auto", "gaussian", "log-gaussian", "gamma", "direction", "model-free"]),
)
def test_sparse_ragged_counts_give_sound_values_or_a_message(seed, curve):
    rng = np.random.default_rng(seed)
    stimulus = np.sort(rng.choice(360, rng.integers(3, 12), replace=False))
    rates = rng.exponential(rng.choice([0.1, 20], (6, 1)), (6, len(stimulus)))
    recording = trials(stimulus, rates, repeats=rng.integers(1, 4))
    counts = rng.poisson(recording.response).astype(float)
    recording.response[:] = np.where(rng.random(counts.shape) < rng.random((6, 1, 1)), np.nan, counts)
    try:
        fitted = fit_tuning(recording, curve=curve, period=360 if curve == "direction" else None)
    except InputError as error:
        assert "different stimul" in str(error)
        return
    tuned = fitted.isel(cell=fitted.tuned)
    assert np.isfinite(tuned.preferred).all() and np.isfinite(tuned.fitted_response).all()
    assert not (tuned.width <= 0).any() and not (tuned.gain <= 0).any()


def _long_table(means, stimuli):
    cell, column = np.indices(means.shape).reshape(2, -1)
    return pd.DataFrame({"cell": cell, "stimulus": np.asarray(stimuli)[column], "response": means.ravel()})


def test_one_repeated_stimulus_does_not_decide_whether_a_cell_is_tuned():
    rng, stimuli = np.random.default_rng(0), np.r_[np.arange(15.0), 7]
    means = 20 * np.exp(-0.5 * ((stimuli - rng.uniform(3, 11, (30, 1))) / 2) ** 2) + rng.normal(
        8, 2, (30, 16)
    )
    assert effdata.fit_tuning(effdata.load_tuning(_long_table(means, stimuli))).tuned.all()


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_circle_closed_with_a_copy_is_the_open_circle(repeats):
    noise = np.random.default_rng(0).normal(10, 1, (80, repeats, 12))
    closed = np.concatenate([noise, noise[..., :1]], axis=2)
    fits = [
        effdata.fit_tuning(
            effdata.load_tuning(
                _long_table(each.reshape(80, -1), np.tile(30 * np.arange(each.shape[2]), repeats)), period=360
            )
        )
        for each in (noise, closed)
    ]
    assert fits[0].tuned.sum() <= 8
    assert fits[1].tuned.equals(fits[0].tuned)
    np.testing.assert_allclose(fits[1].fit_r2, fits[0].fit_r2)
