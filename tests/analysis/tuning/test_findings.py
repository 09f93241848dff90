"""From raw trials or noisy tables of known truth to exponents and a finding."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import effdata
from analyses.calibration.experiments import DESIGNS, experiment
from analyses.calibration.findings import Row, outcome, rates
from effdata.analysis.tuning.hypotheses import rivals, twins
from effdata.analysis.tuning.prepare import Recorded, prepare
from effdata.analysis.tuning.subsets import subset_scorer
from effdata.core.results import summary, to_dict
from effdata.environment import scalar_prior
from effdata.theory.tuning.mesh import Mesh

SPEED = DESIGNS["8 speeds"].options
EXPONENTS = ["density_exponent", "width_exponent"]


def trials(truth, n=200, repeats=5, design="8 speeds", shape="cosine", noise="bursty", **options):
    return experiment(design, truth, n, repeats, np.random.default_rng(1), shape, noise, **options)


def scored(recording, options=SPEED):
    result = effdata.score(recording, resamples=20, **options)
    return summary(result), to_dict(result)["finding"]


def test_the_truth_is_found_in_seeded_experiments():
    rows = [Row("8 speeds", truth, 150, 5) for truth in ("infomax", "discrimax", "uniform", "log-uniform")]
    found = [rates(row.truth, [outcome(row, number) for number in range(3)]) for row in rows]
    assert np.mean([each["favoured"] for each in found]) >= 0.8
    assert max(each["wrong"] for each in found) == 0
    assert np.abs(np.mean([each["bias"] for each in found], axis=0)).max() < 0.1
    assert np.mean([each["covered"] for each in found]) > 0.9


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ("6 orientations", {"n": 600, "shape": "von-mises"}),
        ("half the range", {"noise": "calcium", "groups": 12}),
        ("8 speeds", {"ragged": True, "world": 1}),
        ("8 speeds", {"repeats": 1}),
    ],
)
def test_infomax_cells_have_exponents_of_one_in_any_design(design, options):
    table, finding = scored(trials("infomax", design=design, **options), DESIGNS[design].options)
    assert "infomax" in finding["open"]
    assert "uniform" in finding["ruled_out"]
    assert (table.loc[EXPONENTS, "low"] < 1).all()
    assert (table.loc[EXPONENTS, "high"] > 1).all()
    assert table.loc["width_exponent", "value"] == pytest.approx(1, abs=0.2)


def test_cells_that_ignore_the_prior_are_not_said_to_beat_chance_by_biased_fits():
    table, finding = scored(trials("uniform"))
    assert finding["favoured"] == "uniform"
    assert table.loc[["efficiency", "gain_correlation"], "p"].isna().all()


def test_two_clumps_follow_no_single_power():
    stimuli, rng = np.linspace(-1, 1, 11), np.random.default_rng(0)
    preferred = rng.choice([-0.6, 0.6], (200, 1)) + 0.05 * rng.standard_normal((200, 1))
    recording = trials("uniform", design="half the range")
    recording["response"][:] = rng.poisson(
        2 + 20 * np.exp(-(((stimuli - preferred) / 0.3) ** 2))[..., None], (200, 11, 5)
    )
    table, finding = scored(recording, DESIGNS["half the range"].options)
    assert finding["headline"].startswith("No single power")
    assert (finding["open"], finding["favoured"]) == ([], None)
    assert table.loc["model_misfit", "p"] < 0.001


def test_cells_without_one_peak_get_no_exponents():
    recording = trials("infomax", n=60, design="half the range")
    waves = np.cos(9 * recording["stimulus"].to_numpy() + np.arange(60)[:, None])
    recording["response"][15:] = np.random.default_rng(0).poisson(30 + 25 * waves[15:, :, None], (45, 11, 5))
    table, _ = scored(recording, DESIGNS["half the range"].options)
    assert table.loc[EXPONENTS, "value"].isna().all()


def test_infer_and_compare_carry_the_corrected_exponents():
    even = trials("uniform", n=300)
    inferred = summary(effdata.infer(even, range=(0.5, 32), resamples=20))["value"]
    assert inferred[["infomax_exponent", "infomax_exponent_width"]].tolist() == pytest.approx([0, 0], abs=0.2)
    scorer = subset_scorer(even, **SPEED)
    whole = scorer.score(np.arange(len(scorer.cells)))
    assert [whole[name] for name in EXPONENTS] == pytest.approx(
        scored(even)[0].loc[EXPONENTS, "value"].tolist()
    )


def test_influence_predicts_a_fit_to_half_of_the_groups():
    recording = trials("discrimax", n=400, groups=8)
    scorer = subset_scorer(recording, **SPEED)
    half = subset_scorer(recording.isel(cell=recording["group"] < 4), **SPEED)
    predicted, refitted = (
        scorer.score(np.flatnonzero(scorer.groups < 4)),
        half.score(np.arange(len(half.cells))),
    )
    assert [predicted[name] for name in EXPONENTS] == pytest.approx(
        [refitted[name] for name in EXPONENTS], abs=0.05
    )


@settings(max_examples=3)
@given(st.floats(0.01, 100))
def test_the_unit_of_the_responses_does_not_matter(factor):
    recording = trials("infomax", n=40)
    fits = []
    for scale in (1, factor):
        data = prepare(
            Recorded.of(recording.assign(response=recording["response"] * scale), "speed", (0.5, 32), None)
        )
        fit = data.observed.fit(data.cells.axis)
        fits.append([fit.estimate[fit.column(law)] for law in ("density", "width", "gain")])
    assert fits[1] == pytest.approx(fits[0], abs=0.01)


def test_the_scores_are_the_gradient_of_the_likelihood():
    data = prepare(Recorded.of(trials("infomax", n=30), "speed", (0.5, 32), None))
    fit = data.observed.fit(data.cells.axis)
    at = fit.at + 0.1
    heights = [
        [fit.model.evaluate(at + sign * step).log_likelihood for step in 0.01 * np.eye(len(at))]
        for sign in (1, -1)
    ]
    assert fit.model.evaluate(at).scores.sum(axis=0) == pytest.approx(
        np.subtract(*heights) / 0.02, rel=0.03, abs=0.1
    )


def test_standard_errors_undo_the_pull_of_noise_on_a_table(table):
    rng = np.random.default_rng(0)
    true = stats.norm.rvs(size=3000, random_state=rng)
    width = 0.2 / stats.norm.pdf(true) * rng.lognormal(0, 0.2, 3000)
    noisy = table(preferred=true + 0.6 * rng.standard_normal(3000), width=width)
    options = {"prior": "norm", "range": (-2.5, 2.5)}
    plain, cautioned = scored(noisy, options)
    corrected, finding = scored(noisy.assign(standard_error=("cell", np.full(3000, 0.6))), options)
    assert (plain.loc[EXPONENTS, "value"] < 0.8).all()
    assert "pulls exponents towards 0" in " ".join(cautioned["cautions"])
    assert corrected.loc[EXPONENTS, "value"].tolist() == pytest.approx([1, 1], abs=0.08)
    assert (finding["favoured"], finding["cautions"]) == ("infomax", [])


def test_a_table_with_errors_is_told_what_stays_uncorrected(table):
    cells = table(preferred=np.linspace(-2, 2, 9), width=np.ones(9))
    result = effdata.score(
        cells.assign(standard_error=0.3 * cells["width"]), "norm", range=(-3, 3), resamples=0
    )
    assert "fisher_exponent are not corrected" in " ".join(to_dict(result)["notes"])


@pytest.mark.parametrize(
    ("prior", "range", "alike"), [("spatial-frequency", (0.25, 8), True), ("speed", (0.5, 32), False)]
)
def test_a_prior_near_one_over_the_stimulus_cannot_be_parted_from_log_tiling(prior, range, alike):
    mesh = Mesh.of(scalar_prior(prior, range=range))
    assert twins(rivals(mesh, mesh.with_density(1 / mesh.centres))) == [("infomax", "log-uniform")] * alike
