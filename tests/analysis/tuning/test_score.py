import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from effdata.analysis.tuning.score import score_tuning
from effdata.analysis.tuning.subsets import subset_scorer
from effdata.core.errors import InputError
from effdata.core.results import summary, to_dict
from effdata.environment import scalar_prior
from effdata.simulate import tuning_population

SPEED = {"prior": "speed", "range": (0.5, 32)}
PRIOR = scalar_prior("speed", range=(0.5, 32))
METRICS = [
    "information",
    "optimal_information",
    "efficiency",
    "ks",
    "density_exponent",
    "width_r2",
    "width_r2_discrimax",
]
METRICS += ["width_r2_power_law", "width_exponent", "gain_correlation", "normalized_information"]


def values(recording, **options):
    return summary(score_tuning(recording, **{"resamples": 0} | options))["value"]


def notes(result):
    return " ".join(to_dict(result)["notes"])


def test_checked_values_for_the_table_of_mt_fits(data_dir, table):
    cells = table(**pd.read_csv(data_dir / "mt-speed/fitted.csv").drop(columns="cell"))
    result = score_tuning(cells, "speed", range=(0.01, 32), resamples=20)
    found = summary(result)["value"]
    checked = {"ks": 0.0828, "width_r2": 0.5896, "width_r2_discrimax": 0.4490, "width_r2_power_law": 0.6018}
    assert found[list(checked)].to_dict() == pytest.approx(checked, abs=5e-5)
    assert found[["density_exponent", "width_exponent"]].tolist() == pytest.approx([1.121, 0.978], abs=5e-4)
    assert result.attrs["verdict"].startswith("These cells favour infomax")
    assert "no width for 33 of 423" in notes(result)


def test_checked_values_for_the_auditory_nerve(data_dir, table):
    fibres = pd.read_csv(data_dir / "auditory-nerve/Fig1_AN_data_all.txt", sep="\t")
    fibres = fibres.query("hearing == 'NH'").dropna(subset="Q10local")
    frequency = np.exp(fibres["cf_Hz_log"])
    cells = table(preferred=frequency, width=frequency / fibres["Q10local"], group=fibres["chinID"])
    result = score_tuning(cells, "sound-frequency", range=(200, 12000), resamples=20)
    found = summary(result)["value"]
    checked = {"ks": 0.3723, "density_exponent": 0.465, "width_r2_discrimax": 0.144, "width_exponent": 0.272}
    assert found[list(checked)].to_dict() == pytest.approx(checked, abs=5e-4)
    assert found[["width_r2", "width_r2_power_law"]].tolist() == pytest.approx([-3.03, 0.513], abs=5e-3)
    assert "does not fit" in result.attrs["verdict"]


def test_metrics_match_textbook_routines_and_all_have_intervals():
    cells = tuning_population(n_cells=60, quality=0.8)
    result = summary(score_tuning(cells, **SPEED, resamples=40))
    found, log_prior, log_width = result["value"], np.log(PRIOR.pdf(cells.preferred)), np.log(cells.width)
    assert found["ks"] == pytest.approx(stats.kstest(cells.preferred, PRIOR.cdf).statistic, abs=1e-5)
    assert found["width_exponent"] == pytest.approx(-stats.linregress(log_prior, log_width).slope, abs=1e-4)
    assert found["gain_correlation"] == pytest.approx(stats.pearsonr(cells.preferred, cells.gain).statistic)
    bins = stats.rankdata(cells.preferred).astype(int) - 1
    kruskal = stats.kruskal(*(cells.gain[bins // 10 == k] for k in range(6))).statistic
    assert found["gain_dependence"] == pytest.approx((kruskal - 5) / (60 - 6))
    assert set(METRICS) <= set(result.index)
    held = (result["low"] <= found) & (found <= result["high"]) & (result["method"] != "")
    assert held.drop("capacity_bound").all()
    assert (
        result.loc[["efficiency", "ks", "density_exponent"], ["chance", "ceiling", "p"]]
        .notna()
        .all(axis=None)
    )


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        ({"objective": "infomax"}, "favour infomax"),
        ({"objective": "discrimax"}, "favour discrimax"),
        ({"quality": 0}, "favour uniform"),
    ],
)
def test_objectives_are_told_apart_from_noisy_trials(options, finding):
    cells = tuning_population(n_cells=150, trials=8, **options)
    result = score_tuning(cells, **SPEED, resamples=20)
    truth = json.loads(cells.attrs["truth"])
    assert finding in result.attrs["verdict"]
    assert summary(result)["value"]["width_exponent"] == pytest.approx(truth["width_exponent"], abs=0.15)
    assert "own curves" in notes(result)


def test_few_cells_cannot_tell(table):
    cells = table(preferred=PRIOR.ppf([0.2, 0.35, 0.5, 0.7, 0.8, 0.95]))
    assert "cannot tell infomax from discrimax" in score_tuning(cells, **SPEED, resamples=99).attrs["verdict"]


def test_a_clump_does_not_fit_although_its_exponent_does(table):
    result = score_tuning(table(preferred=np.linspace(7, 9, 100)), **SPEED, resamples=99)
    assert summary(result)["value"]["density_exponent"] == pytest.approx(1, abs=0.1)
    assert "does not fit" in result.attrs["verdict"]


def test_efficiency_lies_between_chance_and_ceiling_by_quality():
    poor, good = (
        summary(score_tuning(tuning_population(n_cells=60, quality=q), **SPEED, resamples=39)) for q in (0, 1)
    )
    assert good.loc["efficiency", "p"] < 0.05 < poor.loc["efficiency", "p"]
    assert good.loc["efficiency", "value"] == pytest.approx(good.loc["efficiency", "ceiling"], abs=0.03)
    assert poor.loc["efficiency", "value"] == pytest.approx(poor.loc["efficiency", "chance"], abs=0.04)


def test_censored_cells_count_as_intervals(table):
    true = stats.truncexpon(5).ppf((np.arange(400) + 0.5) / 400)
    cells = table(preferred=np.minimum(true, 1.2), censored=(true > 1.2).astype("int8"))
    result = score_tuning(cells, stats.expon(), range=(0, 5), resamples=39)
    assert summary(result)["value"][["density_exponent", "ks"]].tolist() == pytest.approx([1, 0], abs=0.005)
    assert "only a bound for" in notes(result)
    assert values(cells.drop_vars("censored"), prior=stats.expon(), range=(0, 5))["density_exponent"] > 1.3


def test_gridded_orientations_match_a_multinomial_fit(table):
    counts = [2641, 2111, 2376, 2013]
    cells = table(preferred=np.repeat([0, 45, 270, 315], counts))
    found = values(cells, prior="orientation")
    angles = np.arange(-22.5, 157.5, 0.01) + 0.005

    def shares(exponent):
        mass = ((2 - np.abs(np.sin(np.radians(2 * angles)))) ** exponent).reshape(4, -1).sum(axis=1)
        return mass / mass.sum()

    best = optimize.minimize_scalar(lambda exponent: -np.log(shares(exponent)) @ counts).x
    assert found["density_exponent"] == pytest.approx(best, abs=1e-3)
    assert found["kuiper"] == pytest.approx(np.ptp(np.cumsum(np.divide(counts, 9141) - shares(1))), abs=1e-5)


def test_a_tested_value_that_no_cell_prefers_counts_against_the_prior(table):
    even, gapped = (table({"period": 360}, preferred=np.repeat(np.arange(k) * 45, 20)) for k in (8, 6))
    p = [
        summary(score_tuning(cells, "uniform", resamples=99)).loc["kuiper", ["value", "p"]]
        for cells in (even, gapped)
    ]
    assert p[0].tolist() == pytest.approx([0, 1], abs=1e-9)
    assert p[1].tolist() == pytest.approx([0.25, 0.01])


def test_octave_steps_are_split_on_a_log_axis(table):
    cells = table(preferred=np.repeat([1, 2, 4, 8, 16], 10))
    found = values(cells, prior=stats.loguniform(2**-0.5, 2**4.5))
    assert found[["ks", "density_exponent"]].tolist() == pytest.approx([0, 1], abs=1e-3)


@settings(max_examples=4)
@given(st.floats(-180, 180))
def test_the_origin_of_a_circle_does_not_matter(start):
    cells = tuning_population(n_cells=25, prior="orientation").drop_vars("width")
    moved = values(cells, prior="orientation", range=(start, start + 180))
    names = ["kuiper", "density_exponent", "gain_correlation"]
    assert moved[names].tolist() == pytest.approx(
        values(cells, prior="orientation")[names].tolist(), abs=3e-3
    )


def test_order_and_units_do_not_matter(table):
    cells = tuning_population(n_cells=30, prior="sound-frequency", range=(200, 8000))
    back = cells.isel(cell=slice(None, None, -1))
    other = table(
        {"units": "kHz"}, preferred=back.preferred / 1000, width=back.width / 1000, gain=back.gain * 7
    )
    first, second = (values(one, prior="sound-frequency", range=(200, 8000)) for one in (cells, other))
    simulated = first.index.str.contains("information|efficiency|capacity")
    assert second[~simulated].tolist() == pytest.approx(first[~simulated].tolist())
    assert second["efficiency"] == pytest.approx(first["efficiency"], abs=0.02)


def test_measured_curves_carry_what_their_table_does():
    cells = tuning_population(n_cells=30, prior="norm", range=(-3, 3))
    stimuli = np.linspace(-3, 3, 121)
    curves = cells.gain.values[:, None] * 0.5 ** (
        (2 * (stimuli - cells.preferred.values[:, None]) / cells.width.values[:, None]) ** 2
    )
    measured = cells.assign(response=(("cell", "stimulus"), curves)).assign_coords(stimulus=stimuli)
    raised = measured.assign(response=measured.response + 20)
    bits = [values(one, prior="norm", range=(-3, 3))["information"] for one in (cells, measured, raised)]
    assert bits[1] == pytest.approx(bits[0], abs=0.04)
    assert bits[2] < bits[0] - 1


def test_a_gain_that_peaks_in_the_middle_is_detected(table):
    preferred = np.linspace(1, 31, 60)
    result = summary(
        score_tuning(table(preferred=preferred, gain=300 - (preferred - 16) ** 2), **SPEED, resamples=99)
    )
    assert result.loc["gain_dependence", "p"] == 0.01
    assert result.loc["gain_correlation", "p"] > 0.5


def test_discrimination_thresholds_are_scored(table, tmp_path):
    speeds = np.array([1, 2, 4, 8, 16, 30, 60])
    thresholds = (0.05 * speeds**0.93 + 0.11) ** 0.25
    pd.DataFrame({"speed": speeds, "threshold (deg/s)": thresholds}).to_csv(tmp_path / "jnd.csv", index=False)
    found = values(table(preferred=[1.0, 5, 9]), **SPEED, discrimination=tmp_path / "jnd.csv")
    assert found[["discrimination_exponent", "discrimination_r2_discrimax"]].tolist() == pytest.approx(
        [0.25, 1], abs=1e-4
    )
    assert found["discrimination_r2"] == pytest.approx(1 - 3**2, abs=1e-3)


def test_groups_and_an_estimated_prior_widen_intervals(table):
    rng = np.random.default_rng(0)
    preferred = np.repeat(PRIOR.sample(12, rng), 30) + rng.random(360) * 1e-3

    def spread(cells, prior):
        row = summary(score_tuning(cells, prior, range=(0.5, 32), resamples=20)).loc["density_exponent"]
        return row["high"] - row["low"], row["method"]

    plain, _ = spread(table(preferred=preferred), PRIOR)
    grouped, over = spread(table(preferred=preferred, group=np.repeat(np.arange(12), 30)), PRIOR)
    estimated, method = spread(table(preferred=preferred), PRIOR.sample(60, rng))
    assert (grouped > 4 * plain, over) == (True, "jackknife over groups")
    assert estimated > 1.3 * plain
    assert "bootstrap of the prior" in method


def test_one_seed_gives_one_answer_for_any_jobs():
    cells = tuning_population(n_cells=12)
    one, two = (score_tuning(cells, **SPEED, resamples=25, jobs=jobs) for jobs in (1, 2))
    assert one.equals(two)


def test_the_subset_scorer_agrees_with_the_score():
    cells, index = tuning_population(n_cells=60), np.arange(0, 60, 2)
    quick, full = subset_scorer(cells, **SPEED).score(index), values(cells.isel(cell=index), **SPEED)
    for simulated in ("efficiency", "capacity_efficiency"):
        assert quick.pop(simulated) == pytest.approx(full[simulated], abs=0.02)
    assert quick == pytest.approx(full[list(quick)].to_dict())


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"preferred": [1, 2, 3], "width": [1, -1, 2]}, {}, "widths are negative"),
        ({"preferred": [np.nan, np.inf]}, {}, "None of the 2 cells"),
        ({"preferred": [100, 200]}, {}, "other units"),
        ({"preferred": ["a", "b"]}, {}, "must hold numbers"),
        ({"threshold": [1, 2]}, {}, "no preferred values"),
        ({"preferred": [1, 2]}, {"count": 0}, "--count must be above zero"),
    ],
)
def test_mistakes_are_named(table, columns, options, message):
    with pytest.raises(InputError, match=message):
        score_tuning(table(**columns), **SPEED, **options)


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ({"preferred": [3.0], "width": [2.0], "gain": [5.0]}, "One cell"),
        ({"preferred": [3.0, 4], "width": [2.0, 3]}, "fewer than 3 cells have a width"),
        ({"preferred": [3.0] * 4, "width": [2.0] * 4, "gain": [1.0] * 4}, "do not vary"),
        ({"preferred": [3.0, 3, 3, 9], "width": [2.0, 3, 4, 5], "gain": [1.0, 2, 3, 0]}, "Left out 1 gain"),
        ({"preferred": [1, 2, 5.5, 40]}, "Left out 1 cell: preferred value outside"),
        ({"preferred": [1, 2.2, 50, 60, 70]}, "other units"),
        ({"preferred": [1, 2.2, 7, 9], "tuned": [True, True, True, False]}, "1 cell: not tuned"),
        ({"preferred": [1, 2.2, 7, 32], "censored": [0, 0, 0, 1]}, "beyond an end"),
        ({"preferred": [4, 9], "censored": [1, -1]}, "bounds of the censored cells overlap"),
        ({"preferred": [1, 2.2, 7], "width": [2, 3, np.inf]}, "Left out 1 width"),
        ({"preferred": [1, 2.2, 7], "width": [1e-9, 1e-9, 1e-8]}, "no measurable information"),
    ],
)
def test_odd_tables_give_a_note_and_no_silent_nan(table, columns, note):
    result = score_tuning(table(**columns), **SPEED, resamples=20)
    assert note in notes(result)
    assert "no finite value" not in notes(result)
    assert "nan" not in result.attrs["verdict"].split()


def test_a_flat_prior_says_that_it_cannot_tell():
    result = score_tuning(tuning_population(n_cells=30, quality=0), "uniform", range=(0.5, 32), resamples=20)
    assert (
        summary(result)["value"][["density_exponent", "width_exponent", "normalized_information"]]
        .isna()
        .all()
    )
    assert "flat prior cannot tell" in result.attrs["verdict"]


def test_a_table_on_a_log_axis_says_what_gaussian_curves_would_score(table):
    preferred, stimulus = np.geomspace(0.6, 28, 40), np.linspace(0.5, 32, 400)
    width = np.full(40, 20.0)
    cells = table(preferred=preferred, width=width)
    result = score_tuning(cells, **SPEED, resamples=0)
    gaussians = 0.5 ** ((2 * (stimulus - preferred[:, None]) / width[:, None]) ** 2)
    measured = cells.assign(response=(("cell", "stimulus"), gaussians)).assign_coords(stimulus=stimulus)
    stated = (
        float(re.search(r"Gaussians of the same widths, efficiency is ([\d.]+)%", notes(result))[1]) / 100
    )
    assert stated == pytest.approx(values(measured, **SPEED)["efficiency"], abs=0.01)
    assert abs(stated - summary(result)["value"]["efficiency"]) > 0.03


def test_a_subset_whose_optimal_curves_are_needles_has_no_efficiency(table):
    preferred = np.r_[np.linspace(-1.5, 1.5, 11), np.linspace(5, 6.5, 9)]
    scorer = subset_scorer(table(preferred=preferred, width=np.ones(20)), "norm", range=(-7, 7))
    assert np.isnan(scorer.score(np.arange(20))["efficiency"])


def test_censored_cells_with_widths_are_not_said_to_lack_them(table):
    cells = table(preferred=[1, 2, 3.3, 4, 5.1, 8, 9.5], width=np.full(7, 2.0), censored=[0] * 5 + [1, 1])
    assert "the 2 cells that are untuned, censored or" in score_tuning(cells, **SPEED, resamples=0).notes
