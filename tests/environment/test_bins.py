import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, stats

from effdata.core.errors import InputError
from effdata.environment import read_discrimination, scalar_prior

QUANTILES = np.linspace(0.013, 0.987, 50)
COUNTS = np.array([3, 0, 12, 30, 7])
EDGES = np.array([-1.0, 0, 0.5, 1, 3, 8])


def written(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


def assert_histogram(spec, counts, edges):
    prior, truth = scalar_prior(spec), stats.rv_histogram((counts, edges), density=False)
    assert prior.ppf(QUANTILES) == pytest.approx(truth.ppf(QUANTILES), abs=2e-3)
    assert (prior.mean, prior.variance) == pytest.approx((truth.mean(), truth.var()), rel=1e-3)
    assert prior.levels[0] == pytest.approx((edges[1:] + edges[:-1]) / 2)
    assert prior.levels[1] == pytest.approx(counts / counts.sum())


@settings(max_examples=15, deadline=None)
@given(st.dictionaries(st.integers(-50, 50), st.integers(1, 99), min_size=2, max_size=8))
def test_each_value_keeps_its_probability_as_a_level_and_as_a_density(tmp_path_factory, table):
    rows = "".join(f"{count},{value}\n" for value, count in table.items())
    prior = scalar_prior(
        f"probabilities:{written(tmp_path_factory.mktemp('p'), 'Probability,level' + chr(10) + rows)}"
    )
    values = np.array(sorted(table))
    shares = np.array([table[value] for value in values]) / sum(table.values())
    assert np.array(prior.levels) == pytest.approx(np.array([values, shares]))
    drawn = prior.ppf((np.arange(4000) + 0.5) / 4000)
    flat = prior.pdf(drawn[:, None]) == prior.pdf(values)
    assert np.all(flat.mean(axis=0) >= shares - 0.002)
    assert np.all((prior.cdf(values) > np.cumsum(shares) - shares) & (prior.cdf(values) < np.cumsum(shares)))


def test_a_range_keeps_whole_levels_and_where_picks_one_prior(tmp_path):
    path = written(
        tmp_path, "room,level (dB),p\nloud,30,.1\nloud,40,.2\nloud,50,.7\nquiet,30,.9\nquiet,40,.1\n"
    )
    with pytest.raises(InputError, match="where=NAME=VALUE"):
        scalar_prior(f"probabilities:{path}")
    prior = scalar_prior(f"probabilities:{path},where=room=LOUD", range=(30, 40))
    assert np.array(prior.levels) == pytest.approx(np.array([[30, 40], [1 / 3, 2 / 3]]))
    assert prior.unit == "dB"
    assert scalar_prior(f"probabilities:{path},where=room=loud,where=level>30").levels[0].tolist() == [40, 50]


def test_equally_likely_octaves_are_a_log_uniform_prior(tmp_path):
    prior = scalar_prior(
        f"probabilities:{written(tmp_path, 'f,p' + ''.join(f'{chr(10)}{2**i},1' for i in range(6)))}"
    )
    assert prior.cdf(2 ** np.arange(-0.5, 6)) == pytest.approx(np.linspace(0, 1, 7), abs=1e-4)


def test_levels_on_a_circle_repeat_to_fill_it(tmp_path):
    path = written(tmp_path, "angle,p\n0,4\n45,1\n90,4\n135,1\n")
    prior = scalar_prior(f"probabilities:{path},period=180", period=360, range=(0, 360))
    assert np.array(prior.levels) == pytest.approx(np.array([np.arange(0, 360, 45), np.tile([0.2, 0.05], 4)]))
    assert prior.pdf([350, 10, 45]) == pytest.approx(np.array([0.2, 0.2, 0.05]) / 45)


def test_every_way_of_giving_bins_is_scipys_histogram(tmp_path):
    io.savemat(tmp_path / "lone.mat", {"h": COUNTS})
    io.savemat(tmp_path / "both.mat", {"N": COUNTS, "edges": EDGES, "other": np.ones((3, 4))})
    np.savez(tmp_path / "named.npz", a=COUNTS / COUNTS.sum() / np.diff(EDGES), b=EDGES)
    assert_histogram(f"histogram:{tmp_path}/lone.mat,low=-2,high=3", COUNTS, np.arange(-2, 4))
    assert_histogram(f"histogram:{tmp_path}/lone.mat,low=1,high=32,spacing=log", COUNTS, 2.0 ** np.arange(6))
    assert_histogram(f"histogram:{tmp_path}/both.mat", COUNTS, EDGES)
    assert_histogram(f"histogram:{tmp_path}/named.npz,edges=b", COUNTS, EDGES)
    for columns, edges in [
        ({"count": COUNTS[::-1], "bin_left": EDGES[-2::-1], "bin_right": EDGES[:0:-1]}, EDGES),
        ({"edges": EDGES, "count": [*COUNTS, None]}, EDGES),
        ({"level": np.arange(5) + 10.5, "count": COUNTS}, np.arange(10, 16)),
    ]:
        assert_histogram(
            f"histogram:{written(tmp_path, pd.DataFrame(columns).to_csv(index=False))}", COUNTS, edges
        )
    for kind in ("density", "probabilities", "histogram"):
        with pytest.raises(InputError, match=r"histogram:.*lone.mat,low=LO,high=HI"):
            scalar_prior(f"{kind}:{tmp_path}/lone.mat")


@pytest.mark.parametrize(
    ("kind", "text", "options", "words"),
    [
        ("histogram", "left,right,count\n0,1,5\n2,3,5\n", "", "begin where another ends"),
        ("histogram", "left,right,count\n0,1,0.3\n1,3,0.2\n", "", "density=no"),
        ("histogram", "edges,count\n0,5\n1,5\n", "", "one edge more"),
        ("histogram", "count\n4\nNA\n5\n", ",low=0,high=1", "missing or negative"),
        ("histogram", "count\n4\n5\n", ",low=0", "both low= and high="),
        ("histogram", "count\n4\n5\n", ",low=0,high=90,period=180", "not one period"),
        ("probabilities", "x,p\n0,1\n90,1\n180,1\n", ",period=180", "one stimulus"),
        ("probabilities", "x,p\n0,1\n90,1\n", ",where=x>100", "No row"),
    ],
)
def test_bins_that_are_in_doubt_are_refused(tmp_path, kind, text, options, words):
    with pytest.raises(InputError, match=words):
        scalar_prior(f"{kind}:{written(tmp_path, text)}{options}")


def test_lists_are_chosen_by_name_among_other_arrays(tmp_path):
    speeds, jnd = np.array([1.0, 2, 4, 8, 16]), np.array([2.0, 3, 5, 9, 17])
    noise = {"fits": np.ones((5, 2)), "dates": np.arange(7.0)}
    io.savemat(tmp_path / "usual.mat", {"v": speeds, "jnd": jnd} | noise)
    io.savemat(tmp_path / "nested.mat", {"a": {"v": speeds, "w": 2 * jnd}, "b": {"w": jnd}} | noise)
    rows = written(tmp_path, "speed,1,2,4,8,16\njnd,2,3,5,9,17\n")
    for source in (
        f"{tmp_path}/usual.mat",
        f"{tmp_path}/nested.mat,stimulus=v,threshold=b.w",
        f"{rows},transpose=yes",
    ):
        assert np.array_equal(read_discrimination(source)[:2], [speeds, jnd])
    with pytest.raises(InputError, match="differ in length"):
        read_discrimination(f"{tmp_path}/usual.mat,stimulus=dates,threshold=jnd")


def test_the_measured_priors_as_their_authors_saved_them(data_dir):
    path = data_dir / "orientation-prior" / "Coppola_natural_data_flip_90.mat"
    prior = scalar_prior(f"density:{path},stimulus=orientation_90,density=prob_90", period=180)
    assert prior.heights.max() / prior.heights.min() == pytest.approx(1.334, abs=0.001)
    path = data_dir / "disparity" / "dispHistV1_sando.mat"
    assert_histogram(
        f"histogram:{path},low=-2,high=2", io.loadmat(path)["dispHistV1"][0], np.linspace(-2, 2, 52)
    )


@pytest.mark.parametrize(("centres", "noted"), [((1, 2, 3, 8, 9), True), ((1, 2, 4, 8, 16), False)])
def test_centres_that_skip_bins_are_noted(tmp_path, centres, noted):
    path = written(tmp_path, "centre,count\n" + "".join(f"{centre},5\n" for centre in centres))
    assert ("skip bins" in " ".join(scalar_prior(f"histogram:{path}").record.notes)) == noted
