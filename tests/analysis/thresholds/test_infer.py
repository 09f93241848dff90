import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from effdata.analysis.thresholds.design import design_thresholds
from effdata.analysis.thresholds.infer import infer_thresholds
from effdata.core.attrs import get_attr
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.core.results import summary
from effdata.environment import scalar_prior


def cells(thresholds, **columns):
    variables = {name: ("cell", np.asarray(v)) for name, v in {"threshold": thresholds, **columns}.items()}
    return xr.Dataset(variables, attrs={"kind": "thresholds"})


def distance(result, goal, truth):
    """The largest gap between the inferred and the true distribution function, within the range."""
    grid = result.implied_stimulus.values
    expected = (truth.cdf(grid) - truth.cdf(grid[0])) / (truth.cdf(grid[-1]) - truth.cdf(grid[0]))
    return np.abs(cumulative_trapezoid(result[f"{goal}_prior"], grid, initial=0) - expected).max()


def notes(result):
    return " ".join(Record.of(result).sentences())


@pytest.mark.parametrize("truth", [stats.norm(3, 2), stats.gamma(4)], ids=["normal", "gamma"])
@pytest.mark.parametrize(("goal", "other", "count"), [("infomax", "readout", 1), ("readout", "infomax", 1e6)])
def test_design_then_infer_returns_the_prior(truth, goal, other, count):
    design = design_thresholds(truth, n_cells=200, n_off=70, objective=goal, count=count)
    result = infer_thresholds(cells(design.threshold, max_count=design.max_count), resamples=0)
    assert distance(result, goal, truth) < 0.05
    assert distance(result, other, truth) > 0.1
    assert ("Do not rely on the readout prior" in notes(result)) == (count == 1)


@pytest.mark.parametrize(
    ("options", "sign", "readout"),
    [({"tail": True}, -1, -1.5), ({"tail": True, "axis": "log"}, -1, 0.5), ({"upper_tail": True}, 1, -4.5)],
)
def test_exponents_of_an_exact_power_law_match_the_density(options, sign, readout):
    result = infer_thresholds(cells(np.linspace(0.001, 1, 1000) ** (-2 * sign)), resamples=0, **options)
    value = summary(result).value
    assert value.tail_exponent == pytest.approx(0.5, abs=0.005)
    assert value.infomax_exponent == pytest.approx(-1 - 0.5 * sign, abs=0.005)
    assert value.readout_exponent == pytest.approx(readout, abs=0.015)
    inner = result.isel(implied_stimulus=slice(150, 250))
    np.testing.assert_allclose(inner.readout_power_law, inner.readout_prior, rtol=0.25)


def test_bands_and_intervals_widen_when_groups_differ():
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(10), 30)
    thresholds = rng.normal(size=10)[group] + rng.normal(0, 0.5, 300)
    plain, grouped = (infer_thresholds(cells(thresholds, **g), resamples=200) for g in ({}, {"group": group}))
    bands = [float((r.infomax_prior_high - r.infomax_prior_low).mean()) for r in (plain, grouped)]
    widths = [(summary(r).high - summary(r).low).infomax_median for r in (plain, grouped)]
    assert bands[1] > 2 * bands[0] and widths[1] > 2 * widths[0]
    assert summary(grouped).method.infomax_median == "bootstrap over groups"


def test_one_seed_gives_one_answer_for_any_jobs():
    recording = cells(np.random.default_rng(1).random(80) ** 2)
    one, two = (infer_thresholds(recording, tail=True, resamples=60, jobs=jobs) for jobs in (1, 2))
    xr.testing.assert_identical(one, two)
    assert len(np.unique(one.draws.sel(metric="tail_cutoff"))) > 10


def test_bounds_and_values_outside_the_range_are_left_out_and_counted():
    recording = cells([*range(1, 11), 4, 50, np.nan], censored=[0] * 10 + [1, 0, 0])
    result = infer_thresholds(recording, range=(0, 12), resamples=0)
    assert result.attrs["n_cells"] == 10
    assert [entry["count"] for entry in Record.of(result).left_out] == [1, 1, 1]
    assert "may be too low above 4" in notes(result)


@pytest.mark.parametrize(
    ("thresholds", "options", "message"),
    [
        ([1, 2, 3], {}, "at least 5"),
        ([2] * 9, {}, "not all equal"),
        (range(20), {"range": (50, 60)}, "Check --range"),
        (range(20), {"range": (9, 1)}, "--range"),
        (range(20), {"axis": "cubic"}, "--axis"),
        (range(20), {"axis": "log"}, "positive"),
        (range(-9, 20), {"tail": True}, "--log-values"),
        (range(1, 8), {"tail": True}, "at least 10"),
    ],
)
def test_mistakes_are_named(thresholds, options, message):
    with pytest.raises(InputError, match=message):
        infer_thresholds(cells(list(thresholds)), resamples=0, **options)


@pytest.mark.parametrize("goal", ["infomax", "readout"])
def test_the_written_prior_reads_back(goal, tmp_path):
    truth = stats.lognorm(1.5, scale=1e-6)
    result = infer_thresholds(cells(truth.ppf(np.linspace(0.01, 0.99, 200))), resamples=20)
    columns = get_attr(result, "exports")[f"{goal}_prior.csv"]
    pd.DataFrame({name: result[variable] for name, variable in columns.items()}).to_csv(
        tmp_path / "p.csv", index=False
    )
    prior = scalar_prior(f"density:{tmp_path / 'p.csv'}")
    assert float(prior.ppf(0.5)) == pytest.approx(summary(result).value[f"{goal}_median"], rel=0.005)


def evenly_from(truth, n=400):
    return truth.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(
    ("truth", "extra", "range"),
    [
        (stats.norm(), [9999], None),
        (stats.norm(), [], (-1000, 1000)),
        (stats.lognorm(3), [], (0, 1e5)),
        (stats.lognorm(3), [0], None),
    ],
    ids=["outlier", "wide range", "decades from zero", "one zero"],
)
def test_a_range_too_wide_to_resolve_is_refused_with_one_that_works(truth, extra, range):
    recording = cells(np.r_[evenly_from(truth), extra])
    with pytest.raises(InputError, match="to be resolved") as refusal:
        infer_thresholds(recording, range=range, resamples=0)
    suggested = tuple(map(float, str(refusal.value).removesuffix(".").split()[-2:]))
    found = summary(infer_thresholds(recording, range=suggested, resamples=0)).value
    lower, median, upper = truth.ppf([0.25, 0.5, 0.75])
    assert found["infomax_median"] == pytest.approx(median, abs=0.05)
    assert found["infomax_iqr"] == pytest.approx(upper - lower, rel=0.1)


def test_positive_thresholds_with_an_outlier_are_smoothed_on_a_log_axis():
    truth = stats.gamma(4)
    found = summary(infer_thresholds(cells(np.r_[evenly_from(truth), 9999]), resamples=0)).value
    assert found["infomax_median"] == pytest.approx(truth.median(), rel=0.02)


def test_a_tail_without_its_far_end_is_flagged():
    values = evenly_from(stats.powerlaw(0.5))
    low = values < 0.02
    bounded = cells(np.maximum(values, 0.02), censored=-low.astype(int))

    def verdict(recording, **options):
        return infer_thresholds(recording, resamples=0, **options).attrs["verdict"]

    assert f"leave out {low.sum()} of" in verdict(bounded, tail=True)
    assert f"leave out {low.sum()} of" in verdict(cells(values), tail=True, range=(0.02, 1))
    assert "Beware" not in verdict(bounded, upper_tail=True) + verdict(
        cells(values), tail=True, range=(1e-9, 0.5)
    )


@pytest.mark.parametrize("error", [0, 0.7])
def test_standard_errors_are_said_to_be_left_in(error):
    result = infer_thresholds(cells(np.arange(8.0), standard_error=np.full(8, error)), resamples=0)
    assert ("not corrected" in notes(result)) == (error > 0)


def test_too_short_a_tail_names_the_flag_that_was_given():
    with pytest.raises(InputError, match="Leave out --upper-tail"):
        infer_thresholds(cells(np.arange(1.0, 7)), upper_tail=True, resamples=0)
