import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from effdata.theory.thresholds.infomax import infomax_quantiles, max_information, overlapping_quantiles
from effdata.theory.thresholds.information import information
from effdata.theory.thresholds.mixtures import infomax_spikes

QUANTILES = st.one_of(st.floats(0, 1), st.sampled_from([0.0, 0.25, 0.5, 1.0]))
COUNTS = st.floats(0.01, 60)
CELLS = st.lists(st.tuples(QUANTILES, st.booleans(), COUNTS), min_size=1, max_size=9)


def over_all_patterns(quantiles, on, counts):
    edges = np.concatenate([[0], np.sort(quantiles), [1]])
    middles = (edges[1:] + edges[:-1])[:, None] / 2
    fires = np.where(on, middles > quantiles, middles < quantiles) * -np.expm1(-counts)
    patterns = np.array(list(itertools.product([False, True], repeat=len(on))))
    given_stimulus = np.where(patterns[:, None], fires, 1 - fires).prod(axis=2)
    masses = np.diff(edges)
    nats = special.entr(given_stimulus @ masses).sum() - special.entr(given_stimulus).sum(axis=0) @ masses
    return nats / np.log(2)


def capacity(on, counts):
    """The most bits for cells in this order, from a general optimiser over the masses between thresholds."""
    n = len(on)
    found = optimize.minimize(
        lambda masses: -over_all_patterns(np.clip(np.cumsum(masses)[:-1], 0, 1), np.array(on), counts),
        np.full(n + 1, 1 / (n + 1)),
        method="SLSQP",
        bounds=[(1e-9, 1)] * (n + 1),
        constraints={"type": "eq", "fun": lambda masses: masses.sum() - 1},
        options={"ftol": 1e-12},
    )
    return -found.fun


@given(CELLS)
def test_information_equals_the_sum_over_all_spike_patterns(cells):
    quantiles, on, counts = map(np.array, zip(*cells, strict=True))
    assert information(quantiles, on, counts) == pytest.approx(
        over_all_patterns(quantiles, on, counts), abs=1e-11
    )


def test_populations_in_one_call_do_not_leak_into_each_other():
    rng = np.random.default_rng(0)
    quantiles, on, counts = rng.random((3, 4, 7)), rng.random((3, 4, 7)) < 0.5, rng.gamma(1, size=(3, 4, 7))
    rows = zip(*(each.reshape(-1, 7) for each in (quantiles, on, counts)), strict=True)
    expected = [over_all_patterns(*row) for row in rows]
    np.testing.assert_allclose(information(quantiles, on, counts).ravel(), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("n_cells", "bits"),
    [(2, (0.1024, 0.7710, 1.5845)), (3, (0.1510, 1.0424, 1.9995)), (10, (0.4518, 2.1802, 3.4588))],
)
def test_most_information_for_every_mixture(n_cells, bits):
    for count, expected in zip((0.1, 1, 10), bits, strict=True):
        counts = np.full(n_cells, float(count))
        assert max_information(counts) == pytest.approx(expected, abs=5e-5)
        for n_off in range(n_cells + 1):
            reached = information(infomax_quantiles(counts, n_off), np.arange(n_cells) >= n_off, counts)
            assert reached == pytest.approx(max_information(counts), abs=1e-12)


def test_spacing_and_spikes_follow_the_papers_equations():
    n, n_on, count = 9, 6, 0.7
    q = np.exp(-count)
    spacing = 1 / (n + np.exp(-((1 - q) * np.log(1 - q) + q * np.log(q)) / (1 - q)))
    edge = spacing / (1 - q)
    expected = [*(edge + spacing * np.arange(3)), *(1 - edge - spacing * np.arange(n_on)[::-1])]
    np.testing.assert_allclose(infomax_quantiles(np.full(n, count), 3), expected)
    per_cell = count * (edge + spacing / 2 * ((n_on**2 + 3**2) / n - 1))
    assert infomax_spikes(np.full(n, count), 3) == pytest.approx(n * per_cell)
    assert np.argmin([infomax_spikes(np.full(10, count), n_off) for n_off in range(11)]) == 5


@given(st.lists(COUNTS, min_size=1, max_size=30), st.floats(0, 1))
def test_the_optimum_with_unequal_counts_is_reached_in_any_order(counts, off_share):
    counts, n_off = np.array(counts), round(off_share * len(counts))
    quantiles = infomax_quantiles(counts, n_off)
    assert np.all(np.diff(quantiles, prepend=0, append=1) > 0)
    reached = information(quantiles, np.arange(len(counts)) >= n_off, counts)
    assert reached == pytest.approx(max_information(counts), abs=1e-10)


@pytest.mark.parametrize("counts", [(0.05, 4, 0.8), (9, 0.3, 9), (0.2, 0.02, 0.1)])
def test_no_order_of_polarities_beats_the_optimum_with_unequal_counts(counts):
    best = max(capacity(on, np.array(counts)) for on in itertools.product([False, True], repeat=3))
    assert best == pytest.approx(max_information(np.array(counts)), abs=1e-7)


@pytest.mark.parametrize(("order", "bits"), [("NF", 0.72449), ("FNF", 1.00399), ("FNFN", 1.23803)])
def test_forced_overlap(order, bits):
    quantiles, on = overlapping_quantiles(len(order), order.count("F"), 1.0)
    assert "".join("FN"[int(each)] for each in on) == order
    assert information(quantiles, on, 1.0) == pytest.approx(bits, abs=5e-6)
    assert capacity(on, np.ones(len(order))) == pytest.approx(bits, abs=5e-6)


@pytest.mark.parametrize("count", [1e-6, 0.01, 50.0, 1e12])
def test_forced_overlap_keeps_its_order_at_extreme_counts(count):
    quantiles, on = overlapping_quantiles(6, 3, count)
    assert np.all(np.diff(quantiles, prepend=0, append=1) > 0)
    assert 0.9 < information(quantiles, on, count) / max_information(np.full(6, count)) <= 1 + 1e-9


@pytest.mark.parametrize("count", [0.01, 1.0, 1e6])
def test_a_large_optimum_keeps_its_precision(count):
    counts = np.full(100_000, count)
    reached = information(infomax_quantiles(counts, 30_000), np.arange(100_000) >= 30_000, counts)
    assert reached == pytest.approx(max_information(counts), abs=1e-9)
