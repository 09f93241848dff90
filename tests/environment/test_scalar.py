import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from effdata.core.errors import InputError
from effdata.environment import scalar_prior
from effdata.environment.spec import parse_spec

PUBLISHED = [
    ("speed", (0.01, 32), lambda s: 1 / (0.05 * s**0.93 + 0.11)),
    ("speed", (0, 32), lambda s: 1 / (0.05 * s**0.93 + 0.11)),
    ("Spatial_Frequency", (0.05, 30), lambda f: 1 / (0.11**1.14 + f**1.14)),
    ("sound-frequency", (200, 12000), lambda f: 1 / (1520**2.61 + f**2.61)),
    ("sound-frequency:corner=900,exponent=2", (200, 12000), lambda f: 1 / (900**2 + f**2)),
    ("modulation-frequency", (1, 300), lambda f: f**-0.84),
    ("orientation", (0, 180), lambda d: 2 - abs(np.sin(np.pi * d / 90))),
    ("orientation", (-45, 135), lambda d: 2 - abs(np.sin(np.pi * d / 90))),
    ("uniform", (-3, 5), lambda s: 1),
    ("norm:loc=40,scale=20", (0, 70), lambda s: np.exp(-((s - 40) ** 2) / 800)),
    ("norm", (10, 12), lambda s: np.exp(50 - s**2 / 2)),
    ("norm", (-12, -10), lambda s: np.exp(50 - s**2 / 2)),
    ("cauchy", (-5, 50), lambda s: 1 / (1 + s**2)),
    ("gamma:a=0.5,scale=2", (0, 9), lambda s: s**-0.5 * np.exp(-s / 2)),
    ("laplace_asymmetric:kappa=2", (-9, 3), lambda s: np.exp(-2 * s if s > 0 else s / 2)),
]


@pytest.mark.parametrize(("spec", "limits", "shape"), PUBLISHED)
def test_every_method_agrees_with_quadrature(spec, limits, shape):
    prior = scalar_prior(spec, range=limits)

    def integral(function, end=limits[1]):
        kinks = [x for x in (0, 90) if limits[0] < x < end] or None
        return integrate.quad(lambda s: function(s) * shape(s), limits[0], end, points=kinks, limit=200)[0]

    total = integral(lambda s: 1)
    mean = integral(lambda s: s) / total
    assert prior.mean == pytest.approx(mean, rel=2e-6)
    assert prior.variance == pytest.approx(integral(lambda s: (s - mean) ** 2) / total, rel=2e-6)
    for quantile in (0.02, 0.4, 0.97):
        x = float(prior.ppf(quantile))
        assert integral(lambda s: 1, x) / total == pytest.approx(quantile, rel=2e-6)
        assert (prior.cdf(x), prior.sf(x)) == pytest.approx((quantile, 1 - quantile))
        assert prior.pdf(x) == pytest.approx(shape(x) / total, rel=2e-6)
        assert prior.partial_mean(x) == pytest.approx(integral(lambda s: s, x) / total, rel=2e-5)
    assert prior.ppf([0, 1]) == pytest.approx(limits)


def test_partial_means_are_exact_far_into_the_tails():
    x = np.array([-10, -6, -1, 0.3, 4])
    assert scalar_prior("norm").partial_mean(x) == pytest.approx(-stats.norm.pdf(x), rel=1e-8, abs=0)
    x = np.array([-40.0, -3, 0, 2, 12])
    exact = -(np.abs(x) + 1) * np.exp(-np.abs(x)) / 2
    assert scalar_prior(stats.laplace()).partial_mean(x) == pytest.approx(exact, rel=1e-8, abs=0)
    assert scalar_prior("expon:scale=3").partial_mean([-np.inf, np.inf]) == pytest.approx([0, 3])


def test_heavy_tails_have_no_moments_unless_they_are_cut_off():
    assert np.isnan(scalar_prior("cauchy").mean)
    assert scalar_prior("t:df=2").variance == np.inf
    half_t = scalar_prior("t:df=3", range=(0, np.inf))
    assert half_t.variance == pytest.approx(3 - 12 / np.pi**2)


def test_values_outside_the_range_have_no_density():
    for prior in (scalar_prior("speed", range=(1, 2)), scalar_prior("norm", range=(1, 2))):
        outside = [-np.inf, 0.5, 3, np.inf]
        assert prior.pdf(outside).tolist() == [0, 0, 0, 0]
        assert prior.cdf(outside) == pytest.approx([0, 0, 1, 1])
        assert np.isnan(prior.cdf(np.nan))


def test_sampling_follows_the_prior():
    samples = scalar_prior("modulation-frequency", range=(1, 100)).sample(4000, np.random.default_rng(0))
    assert stats.kstest(samples, lambda f: (f**0.16 - 1) / (100**0.16 - 1)).pvalue > 0.01


def test_the_tested_range_serves_only_priors_without_one():
    speed = scalar_prior("speed", tested_range=(1, 30))
    assert (speed.low, speed.high) == (1, 30)
    assert "--range" in speed.record.notes[0]
    assert scalar_prior("norm", tested_range=(1, 30)).low == -np.inf
    assert scalar_prior("speed", range=(2, 3), tested_range=(1, 30)).record.notes == []


def test_truncating_a_prior_leaves_the_original_alone():
    whole = scalar_prior("uniform", range=(0, 10))
    part = scalar_prior(whole, range=(5, 20))
    assert (part.low, part.high, whole.low) == (5, 10, 0)
    assert "covers only" in part.record.notes[0]
    assert whole.record.notes == []


def test_orientation_repeats_round_the_circle_of_directions():
    half, whole = scalar_prior("orientation"), scalar_prior("orientation", period=360)
    angles = np.array([-20, 10, 100, 250, 400])
    assert whole.pdf(angles) == pytest.approx(half.pdf(angles) / 2)
    assert whole.cdf([90, 180, 360]) == pytest.approx([0.25, 0.5, 1])
    assert scalar_prior("orientation", period=np.pi).cdf(0.3) == pytest.approx(half.cdf(np.degrees(0.3)))


def test_circular_distributions():
    angles = np.array([0, 25, 100, 170])
    mises = np.exp(2 * np.cos(2 * np.radians(angles - 30))) / (180 * np.i0(2))
    assert scalar_prior("vonmises:kappa=2,loc=30", period=180).pdf(angles) == pytest.approx(mises, rel=1e-5)
    wrapped = sum(stats.norm.pdf(angles + 180 * turn, 170, 40) for turn in range(-3, 4))
    assert scalar_prior("norm:loc=170,scale=40", period=180).pdf(angles) == pytest.approx(wrapped, rel=1e-5)
    assert scalar_prior("uniform", period=360, range=(-180, 180)).cdf(90) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("spec", "options", "words"),
    [
        ("sped", {}, "Did you mean speed"),
        ("speed", {}, "--range"),
        ("speed", {"range": (-1, 5)}, "--log-values"),
        ("speed", {"range": (5, 1)}, "lower end first"),
        ("speed", {"range": (1, 5), "period": 180}, "circular"),
        ("speed:corner=1", {"range": (1, 5)}, "no option 'corner'"),
        ("modulation-frequency", {"range": (0, 5)}, "infinite at 0"),
        ("orientation", {"period": 100}, "180 or 360"),
        ("orientation", {"range": (0, 90)}, "one period"),
        ("uniform", {"range": (0, np.inf)}, "finite"),
        ("norm:0,1", {}, "Name each parameter"),
        ("norm:mu=0", {}, "loc, scale"),
        ("norm:loc=1+1", {}, "finite number"),
        ("norm:loc=1,loc=2", {}, "twice"),
        ("norm:scale=-1", {}, "not valid"),
        ("norm", {"range": (100, 200)}, "no probability"),
        ("expon", {"range": (-2, -1)}, "lies outside"),
        ("gamma", {}, "needs a"),
        ("poisson:mu=2", {}, "discrete"),
        ("ttest_ind", {}, "no prior called"),
        ("natural-images", {}, "connectivity"),
        ("odours.xls", {}, "samples:"),
        ("samples:", {}, "names no file"),
        (np.ones((3, 3)), {}, "one-dimensional"),
        (None, {}, "NoneType"),
        (stats.norm([0, 1]), {}, "one distribution"),
    ],
)
def test_mistakes_name_their_cause(spec, options, words):
    with pytest.raises(InputError, match=words):
        scalar_prior(spec, **options)


def test_paths_and_values_may_hold_commas_and_colons():
    spec = parse_spec(r"Samples:C:\a, b\c.csv, decimal=,,Sheet=Day 2")
    assert (spec.name, spec.target) == ("samples", r"C:\a, b\c.csv")
    assert spec.options == {"decimal": ",", "sheet": "Day 2"}


@given(
    st.sampled_from(
        ["", "norm:", "gamma:a=", "speed:floor=", "orientation:depth=", "uniform:", "vonmises:kappa="]
    ),
    st.text("0123456789.-e=,: locsa", max_size=12),
)
def test_any_text_gives_a_distribution_or_a_message(start, rest):
    try:
        prior = scalar_prior(start + rest, tested_range=(1, 2))
    except InputError as error:
        assert len(str(error)) > 20
    else:
        assert prior.cdf(prior.high) == pytest.approx(1)
