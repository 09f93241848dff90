import numpy as np
import pandas as pd
import pytest
from scipy import stats

from effdata.analysis.tuning.design import design_tuning
from effdata.analysis.tuning.infer import infer_tuning
from effdata.analysis.tuning.score import score_tuning
from effdata.core.attrs import get_attr
from effdata.core.errors import InputError
from effdata.core.results import summary
from effdata.environment import scalar_prior
from effdata.io import load_tuning
from effdata.io.exports import write_export
from effdata.simulate import tuning_population

RANGE = (0.5, 32)
PRIOR = scalar_prior("speed", range=RANGE)


def exported(result, name, folder):
    write_export(result, get_attr(result, "exports")[name], folder / name)
    return folder / name


def misplaced(result, name, prior):
    """The share of probability that an inferred prior puts in the wrong place."""
    stimuli = result["tuning_axis"].to_numpy()
    return np.trapezoid(np.abs(result[name].fillna(0).to_numpy() - prior.pdf(stimuli)), stimuli) / 2


@pytest.mark.parametrize(
    ("objective", "name"), [("infomax", "prior_from_preferred"), ("discrimax", "discrimax_prior")]
)
def test_the_prior_is_recovered_from_noisy_trials(objective, name):
    cells, inner = tuning_population(n_cells=600, objective=objective, trials=6), PRIOR.between(2, 26)
    result = infer_tuning(cells, range=(2, 26), resamples=0)
    assert misplaced(result, name, inner) < 0.1
    assert (misplaced(result, "prior_from_width", inner) < 0.05) == (objective == "infomax")


def test_three_sources_of_one_power_law_agree(tmp_path):
    prior, speeds = stats.loguniform(*RANGE), np.geomspace(1, 20, 10)
    thresholds = 0.1 * speeds * np.exp(0.05 * np.random.default_rng(0).standard_normal(10))
    pd.DataFrame({"speed": speeds, "threshold": thresholds}).to_csv(tmp_path / "jnd.csv", index=False)
    cells = tuning_population(n_cells=400, prior=prior)
    result = infer_tuning(cells, range=RANGE, discrimination=tmp_path / "jnd.csv", resamples=99)
    table = summary(result)
    assert table["value"].filter(like="exponent").tolist() == pytest.approx([-1, -1, -1], abs=0.1)
    assert result.attrs["verdict"].count("agree within") == 3
    truth = prior.pdf(result["tuning_axis"])
    assert ((result["prior_from_width_low"] < truth) & (truth < result["prior_from_width_high"])).mean() > 0.7
    for source, (low, high) in {"preferred": RANGE, "width": (0.6, 30), "discrimination": (1.1, 19)}.items():
        read = scalar_prior(
            f"density:{exported(result, f'prior_from_{source}.csv', tmp_path)}", range=(low, high)
        )
        assert read.cdf((low * high) ** 0.5) == pytest.approx(0.5, abs=0.07)


def test_widths_that_ignore_the_density_disagree_with_it():
    cells = tuning_population(n_cells=200)
    cells["width"] = tuning_population(n_cells=200, quality=0, seed=1)["width"]
    assert "from widths disagree" in infer_tuning(cells, range=RANGE, resamples=99).attrs["verdict"]


def test_gridded_orientations_agree_with_their_widths():
    cells = tuning_population(n_cells=2000, prior="orientation")
    cells["preferred"] = (cells["preferred"] / 15).round() * 15 % 180
    result = infer_tuning(cells, resamples=59)
    assert misplaced(result, "prior_from_preferred", scalar_prior("orientation")) < 0.06
    assert summary(result).loc["preferred_width_distance", "p"] > 0.05
    assert "differs from a uniform" in result.attrs["verdict"]


@pytest.mark.parametrize("preferred", [[1.0, 2, 3], [2.0] * 9])
def test_too_little_to_infer_from(table, preferred):
    with pytest.raises(InputError, match="preferred value"):
        infer_tuning(table(preferred=preferred))


@pytest.mark.parametrize(
    ("objective", "density", "gain"), [("infomax", 1, 0), ("discrimax", 0.5, -0.5), (-3, 0.4, -0.6)]
)
def test_a_designed_table_scores_as_its_objective(objective, density, gain, tmp_path):
    design = design_tuning("speed", range=RANGE, n_cells=40, objective=objective)
    cells = load_tuning(exported(design, "tuning.csv", tmp_path))
    thresholds = exported(design, "discrimination.csv", tmp_path)
    found = summary(score_tuning(cells, "speed", range=RANGE, discrimination=thresholds, resamples=0))[
        "value"
    ]
    names = ["density_exponent", "width_exponent", "gain_exponent", "discrimination_exponent"]
    assert found[names].tolist() == pytest.approx([density, density, gain, density + gain / 2], abs=0.005)
    assert found["information"] == pytest.approx(summary(design)["value"]["information"], abs=0.05)


def test_designed_curves_spend_the_count_and_give_the_threshold():
    design = design_tuning("speed", range=RANGE, n_cells=30, objective="discrimax", count=3, overlap=3)
    stimuli, curves = design["tuning_axis"].to_numpy(), design["designed_curves"].to_numpy()
    assert np.trapezoid(PRIOR.pdf(stimuli) * curves.mean(axis=1), stimuli) == pytest.approx(3, rel=0.005)
    fisher = (4 * np.gradient(np.sqrt(curves), stimuli, axis=0) ** 2).sum(axis=1)
    middle = design.isel(cell=15)
    expected = np.interp(middle["designed_preferred"], stimuli, fisher) ** -0.5
    assert float(middle["designed_discrimination"]) == pytest.approx(expected, rel=0.02)


def test_infomax_carries_most():
    bits = summary(design_tuning("expon", range=(0, 6), n_cells=20, objective="discrimax"))["value"]
    assert bits["optimal_information"] > bits["information"] > bits["homogeneous_information"]


@pytest.mark.parametrize(
    "options", [{"n_cells": 0}, {"overlap": 0}, {"count": -1}, {"objective": "best"}, {"range": None}]
)
def test_design_mistakes_are_refused(options):
    with pytest.raises(InputError):
        design_tuning("speed", **{"n_cells": 5, "range": RANGE} | options)


def test_one_outlier_does_not_blur_the_inferred_prior(table):
    preferred = np.r_[9999, np.random.default_rng(0).normal(10, 1, 300)]
    found = summary(infer_tuning(table(preferred=preferred), resamples=0))["value"]
    assert found["infomax_median"] == pytest.approx(10, abs=0.2)
    with pytest.raises(InputError, match="outliers"):
        infer_tuning(table(preferred=preferred - 10), resamples=0)
