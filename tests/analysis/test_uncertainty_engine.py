import numpy as np
import pytest
from scipy import stats

from effdata.analysis.uncertainty import Sampling, Source, with_chance, with_interval
from effdata.analysis.verdict import with_bounds
from effdata.core.results import Metric

VALUES = np.random.default_rng(0).normal(size=5)
STUDENT = stats.ttest_1samp(VALUES, 0).confidence_interval()


def test_the_jackknife_of_a_mean_is_students_interval():
    without = [np.delete(VALUES, i).mean() for i in range(5)]
    metric = with_interval(Metric(VALUES.mean(), ""), [Source.jackknife("cells", np.array(without))])
    assert (metric.low, metric.high) == pytest.approx(STUDENT)


def test_a_prior_from_five_units_has_four_degrees_of_freedom():
    means = np.random.default_rng(1).choice(VALUES, (100_000, 5)).mean(axis=1)
    metric = with_interval(Metric(VALUES.mean(), ""), [Source.prior(means, 5)])
    assert (metric.low, metric.high) == pytest.approx(STUDENT, abs=0.005)


def test_chance_counts_draws_on_the_better_side():
    draws = np.arange(9.0)
    assert with_chance(Metric(7.5, ""), draws, "").p == pytest.approx(0.2)
    assert with_chance(Metric(7.5, ""), draws, "", lower_is_better=True).p == pytest.approx(0.9)


def test_simulations_do_not_depend_on_how_they_are_split():
    one, two = (Sampling().simulate("x", np.random.Generator.random, 7, piece) for piece in (2, 7))
    assert one == two
    assert len(set(one)) == 7


@pytest.mark.parametrize(
    ("numbers", "text"),
    [((0.929, 0.867, 0.9909), "93% (87% to 99%)"), ((0.996, 0.85, 1), "99.6% (85.0% to 100.0%)")],
)
def test_a_share_in_a_sentence_is_rounded_to_its_interval_but_not_to_perfection(numbers, text):
    value, low, high = numbers
    assert with_bounds(Metric(value, "", low=low, high=high), share=True, lead="") == text
