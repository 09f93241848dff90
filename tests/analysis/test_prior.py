import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

from effdata.analysis.prior import estimate_prior
from effdata.cli.main import main
from effdata.core.attrs import get_attr
from effdata.core.results import summary
from effdata.environment import scalar_prior
from effdata.environment.fitting import fit_form
from effdata.io.exports import write_export
from effdata.plots.environment import estimated_prior

SPEEDS = np.geomspace(0.3, 60, 40)


@pytest.fixture
def thresholds(tmp_path):
    """Simulated thresholds of the paper's form, with 5% scatter."""
    values = (0.05 * SPEEDS**0.93 + 0.11) * np.exp(np.random.default_rng(0).normal(0, 0.05, SPEEDS.size))
    np.savetxt(
        tmp_path / "jnd.csv", np.c_[SPEEDS, values], delimiter=",", header="speed (deg/s),jnd", comments=""
    )
    return f"discrimination:{tmp_path / 'jnd.csv'}"


@given(st.sampled_from([0, 0.3, 5, 200]), st.floats(0.5, 5))
def test_a_power_law_is_fitted_exactly(corner, exponent):
    frequency = np.geomspace(1, 1000, 60)
    fitted = fit_form("sound-frequency", frequency, 7 / (corner**exponent + frequency**exponent))
    assert fitted == pytest.approx({"corner": corner, "exponent": exponent}, rel=1e-3, abs=1e-3)


def test_the_depth_of_orientation_is_fitted_exactly():
    angles = np.arange(0, 180, 5)
    assert fit_form("orientation", angles, 6 - 2.1 * np.abs(np.sin(np.pi * angles / 90))) == pytest.approx(
        {"depth": 0.7}
    )


def test_intervals_hold_the_true_parameters(thresholds):
    result = estimate_prior(thresholds, resamples=100)
    table = summary(result)
    for name, truth in {"slope": 0.05, "exponent": 0.93, "floor": 0.11}.items():
        assert 0.7 * truth < table.loc[name, "low"] < truth < table.loc[name, "high"] < 1.3 * truth
    assert result["fitted_form"].to_numpy() == pytest.approx(result["prior_density"].to_numpy(), rel=1e-4)
    ax = estimated_prior(result, ax=Figure().subplots())
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "Stimulus (deg/s)")


def test_exact_priors_have_closed_form_summaries_and_no_intervals():
    table = summary(estimate_prior("norm:loc=3,scale=2"))
    assert table["value"].tolist() == pytest.approx([3, stats.norm(3, 2).entropy() / np.log(2)], rel=1e-3)
    assert table["low"].isna().all()


@pytest.mark.parametrize(
    ("spec", "options"),
    [("speed", {"range": (0, 32)}), ("orientation", {"period": 180}), ("lognorm:s=1", {}), ("t:df=3", {})],
)
def test_the_exported_table_reads_back_as_the_same_prior(tmp_path, spec, options):
    result = estimate_prior(spec, **options)
    write_export(result, get_attr(result, "exports")["prior.csv"], tmp_path / "prior.csv")
    original, copy = (
        scalar_prior(spec, **options),
        scalar_prior(f"density:{tmp_path / 'prior.csv'}", **options),
    )
    quantiles = np.linspace(0.01, 0.99, 50)
    assert copy.cdf(original.ppf(quantiles)) == pytest.approx(quantiles, abs=1e-4)
    assert copy.unit == original.unit


def test_the_command_writes_a_report_and_a_density(thresholds, tmp_path, capsys):
    assert main(["prior", thresholds, "--resamples", "20", "--json", "--out", str(tmp_path / "out")]) == 0
    metrics = json.loads(capsys.readouterr().out)["metrics"]
    copy = scalar_prior(f"density:{tmp_path / 'out' / 'prior.csv'}")
    assert copy.ppf(0.5) == pytest.approx(metrics["median"]["value"])
    assert (tmp_path / "out" / "figures" / "estimated_prior.png").exists()
    assert main(["prior", f"images:{tmp_path / 'nowhere'}"]) == 2
    assert "no file or folder" in capsys.readouterr().err


@pytest.mark.parametrize(("weights", "median"), [((1, 1, 1, 1), 25), ((5, 1, 1, 1), 10)])
def test_a_discrete_prior_is_described_by_its_own_values(weights, median, tmp_path):
    rows = np.c_[[10, 20, 30, 40], weights]
    np.savetxt(tmp_path / "p.csv", rows, delimiter=",", header="stimulus,probability", comments="")
    result = estimate_prior(f"probabilities:{tmp_path / 'p.csv'}", resamples=0)
    assert summary(result).value.tolist() == pytest.approx([median, stats.entropy(weights, base=2)])
    assert "runs from 10 to 40" in result.verdict
