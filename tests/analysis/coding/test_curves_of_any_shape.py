import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analyses.calibration.coding import PRIOR, curves, recording, scored, true_efficiency, true_exponent
from effdata.analysis.coding import code_of
from effdata.analysis.coding.metrics import quick_efficiency
from effdata.analysis.coding.score import score_coding
from effdata.analysis.uncertainty import Sampling
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.environment import scalar_prior


def means(stimuli, rates):
    return xr.Dataset({"response": (("cell", "stimulus"), rates)}, coords={"stimulus": stimuli})


def coding(data, prior, count=1.0, resamples=0, record=None, **options):
    record = record or Record()
    code = code_of(data, scalar_prior(prior, **options), record)
    return score_coding(code, count, "", Sampling(resamples), record)


def values(*arguments, **options):
    return {name: metric.value for name, metric in coding(*arguments, **options).metrics.items()}


@pytest.mark.parametrize("shape", ["bells", "sigmoids", "gabors"])
def test_noisy_trials_give_the_values_of_the_exact_curves(shape):
    rng = np.random.default_rng(0)
    rates = curves(shape, 100, False, rng)
    found = scored(recording(rates, False, rng), 0)
    for name, truth, widest in (
        ("fisher_exponent", true_exponent(rates), 0.6),
        ("capacity_efficiency", true_efficiency(rates, rng), 0.2),
    ):
        assert found[name].low < truth < found[name].high < found[name].low + widest
    assert found["capacity_efficiency"].chance < 1


@pytest.mark.parametrize(("n_stimuli", "repeats"), [(21, 3), (41, 1), (600, 1)])
def test_noise_adds_no_capacity(n_stimuli, repeats):
    rng = np.random.default_rng(1)
    rates, stimuli = curves("sigmoids", 100, False, rng), np.linspace(-2, 2, n_stimuli)
    exact = values(means(stimuli, rates(stimuli)), PRIOR)["capacity"]
    assert values(recording(rates, False, rng, stimuli, repeats), PRIOR)["capacity"] == pytest.approx(
        exact, abs=0.1
    )


@pytest.mark.parametrize(("n_stimuli", "repeats", "level"), [(8, 5, 1), (21, 2, 0.05), (30, 1, 1)])
def test_pure_noise_carries_no_information(n_stimuli, repeats, level):
    rng = np.random.default_rng(2)
    rates = curves("noise", 200, False, rng)
    trials = recording(lambda s: level * rates(s), False, rng, np.linspace(-2, 2, n_stimuli), repeats)
    found = values(trials, PRIOR, resamples=100)
    assert found["capacity"] == found["information_carried"] == 0
    assert np.isnan([found["capacity_efficiency"], found["fisher_exponent"]]).all()


def test_a_discrete_prior_gives_the_exact_sums(tmp_path):
    rates = np.array([[0.2, 0.5, 2, 4, 4.5], [3, 1, 0.2, 1, 3], [0.5, 2, 3, 1, 0.5]])
    prior = np.array([0.05, 0.2, 0.5, 0.2, 0.05])
    np.savetxt(
        tmp_path / "p.csv", np.c_[1:6, prior], delimiter=",", header="stimulus,probability", comments=""
    )
    found = values(
        means(np.arange(1.0, 6), rates), f"probabilities:{tmp_path / 'p.csv'}", np.mean(rates @ prior)
    )
    assert (found["information_carried"], found["capacity"]) == pytest.approx((0.957670, 1.351233), abs=0.01)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["bells", "sigmoids", "gabors"]), st.floats(0.2, 2))
def test_an_increasing_change_of_axis_leaves_efficiency_as_it_is(seed, shape, bend):
    stimuli = np.linspace(-2, 2, 33)
    rates = curves(shape, 30, False, np.random.default_rng(seed))(stimuli)
    straight = values(means(stimuli, rates), stats.norm(scale=0.7))
    bent = values(means(np.exp(bend * stimuli), rates), stats.lognorm(0.7 * bend))
    assert 0 < straight["capacity_efficiency"] <= 1
    assert bent["capacity_efficiency"] == pytest.approx(straight["capacity_efficiency"], abs=0.005)


@pytest.mark.parametrize(("power", "name"), [(1, "infomax"), (0.25, "discrimax"), (0, "uniform")])
def test_sigmoids_that_tile_a_power_of_the_prior_give_that_hypothesis(power, name):
    stimuli, rng = np.linspace(-2, 2, 41), np.random.default_rng(3)
    warped = stats.truncnorm(-2.5 * power**0.5, 2.5 * power**0.5, scale=0.8 / power**0.5) if power else None
    share = warped.cdf(stimuli) if warped else (stimuli + 2) / 4
    centres, signs = np.linspace(-0.5, 1.5, 300)[:, None], np.resize([1, -1], (300, 1))
    rates = 1 + 30 * stats.norm.cdf(signs * (share - centres) / 0.15)
    found = coding(recording(lambda _: rates, False, rng, stimuli, 30), PRIOR, resamples=100)
    assert found.metrics["fisher_exponent"].value == pytest.approx(power, abs=0.07)
    assert found.stands[name]
    assert found.stands["infomax"] == (name == "infomax")
    assert (found.metrics["fisher_exponent"].p <= 0.05) == (power > 0)


def test_high_counts_add_half_a_bit_for_each_doubling():
    stimuli = np.linspace(-2, 2, 33)
    cells = means(stimuli, curves("bells", 40, False, np.random.default_rng(4))(stimuli))
    low, high = (values(cells, PRIOR, count)["capacity"] for count in (50, 50 * 2**4))
    assert high - low == pytest.approx(2, abs=0.1)


def test_cells_tested_on_stimuli_of_their_own_are_all_used():
    rng, stimuli = np.random.default_rng(5), np.linspace(-2, 2, 41)
    rates = curves("bells", 80, False, rng)
    trials = recording(rates, False, rng, stimuli, 10)
    shown = rng.random((80, 41, 1)) < 0.6
    shown[:, [0, -1]] = True
    patchy, whole = (
        values(trials.where(xr.DataArray(shown[..., 0], dims=("cell", "stimulus"))), PRIOR),
        values(trials, PRIOR),
    )
    assert patchy == pytest.approx(whole, abs=0.06)


def test_a_prior_wider_than_the_stimuli_is_cut_to_them_and_says_so():
    stimuli, record = np.linspace(-1, 1, 15), Record()
    cells = means(stimuli, curves("bells", 20, False, np.random.default_rng(6))(stimuli))
    assert values(cells, "norm", record=record) == pytest.approx(
        values(cells, "norm", range=(-1, 1)), abs=0.02
    )
    assert "holds 68% of the prior" in " ".join(record.notes)
    with pytest.raises(InputError, match="no probability"):
        values(cells, "norm", range=(2, 3))


def test_a_table_of_widths_scores_like_its_curves():
    preferred, stimuli = np.linspace(-1.5, 1.5, 30), np.linspace(-2, 2, 101)
    table = xr.Dataset({"preferred": ("cell", preferred), "width": ("cell", np.full(30, 0.4 * 2.35482))})
    drawn = means(stimuli, stats.norm.pdf(stimuli, preferred[:, None], 0.4))
    assert values(table, PRIOR) == pytest.approx(values(drawn, PRIOR), abs=0.01)
    assert np.isnan(values(table.drop_vars("width"), PRIOR)["capacity"])


def test_a_subset_scores_like_a_recording_of_those_cells():
    rng = np.random.default_rng(7)
    trials, prior = recording(curves("gabors", 120, False, rng), False, rng), scalar_prior(PRIOR)
    subset = code_of(trials, prior, Record()).take(np.arange(40))
    own = values(trials.isel(cell=slice(40)), PRIOR)["capacity_efficiency"]
    assert quick_efficiency(subset, 1.0, rng) == pytest.approx(own, abs=0.02)
