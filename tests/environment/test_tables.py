import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from effdata.core.errors import InputError
from effdata.environment import read_discrimination, scalar_prior
from effdata.environment.files import speaking_of
from effdata.environment.prior import TabulatedPrior
from effdata.environment.spec import parse_spec

QUANTILES = np.linspace(0.005, 0.995, 199)
SPEEDS = np.geomspace(0.5, 64, 8)
THRESHOLDS = 0.05 * SPEEDS**0.93 + 0.11


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "truth",
    [stats.norm(40, 20), stats.lognorm(2), stats.expon(), stats.uniform(), stats.cauchy(), stats.laplace()],
)
def test_samples_give_their_distribution_without_bias(truth):
    perfect_sample = truth.ppf((np.arange(2000) + 0.5) / 2000)
    prior, x = scalar_prior(perfect_sample), truth.ppf(QUANTILES)
    assert np.abs(prior.cdf(x) - QUANTILES).max() < 0.006  # a third of a random sample's typical distance
    assert np.median(np.abs(prior.pdf(x) / truth.pdf(x) - 1)) < 0.02


def test_smoothing_keeps_the_variance_and_separate_peaks():
    rng = np.random.default_rng(0)
    plain = rng.normal(size=500)
    assert scalar_prior(plain).variance == pytest.approx(plain.var(), rel=0.04)
    two = scalar_prior(rng.normal(size=3000) + rng.choice([-20, 20], 3000))
    assert two.pdf([-20, 20]) == pytest.approx(stats.norm.pdf(0) / 2, rel=0.15)
    assert 0 < two.pdf(0) < 1e-4


def test_rounded_samples_give_no_spikes():
    prior = scalar_prior(np.random.default_rng(0).normal(0, 3, 50_000).round())
    assert prior.pdf([0, 0.5, 1, 1.5]) == pytest.approx(stats.norm.pdf([0, 0.5, 1, 1.5], 0, 3), rel=0.06)


def test_circular_samples_wrap():
    truth = stats.vonmises(3, scale=180 / (2 * np.pi))
    prior = scalar_prior(np.degrees(np.random.default_rng(0).vonmises(0, 3, 20_000)) / 2, period=180)
    assert prior.pdf([0, 10, 170, 180]) == pytest.approx(truth.pdf([0, 10, -10, 0]), rel=0.06)


def test_resampling_has_the_spread_of_the_mean_and_keeps_the_range():
    rng = np.random.default_rng(1)
    samples = rng.normal(size=400)
    prior = scalar_prior(samples)
    assert np.std([prior.resample(rng).mean for _ in range(300)]) == pytest.approx(
        samples.std() / 20, rel=0.15
    )
    drawn = scalar_prior(samples, range=(0, 1)).resample(rng)
    assert (drawn.low, drawn.high, drawn.n_units) == (0, 1, 400)


@given(st.lists(st.tuples(st.floats(0.01, 10), st.sampled_from([0, 0.5, 3])), min_size=1, max_size=8))
def test_quantiles_invert_any_density_with_gaps(pieces):
    steps, heights = np.array([(1, 1), *pieces]).T
    prior = TabulatedPrior(knots=np.cumsum(steps), heights=heights, label="")
    assert prior.cdf(prior.ppf(QUANTILES)) == pytest.approx(QUANTILES)
    assert prior.sf(prior.ppf(QUANTILES)) == pytest.approx(1 - QUANTILES)


def test_sample_files_in_any_layout_agree(tmp_path):
    values = np.random.default_rng(0).gamma(3, size=200).round(4)
    expected = scalar_prior(values).mean
    lines = [str(value) for value in values]
    european = "Levels\n\ntrial;level (dB)\n" + "".join(
        f"{i};{v.replace('.', ',')}\n" for i, v in enumerate(lines)
    )
    assert scalar_prior(f"samples:{written(tmp_path, chr(10).join(lines))}").mean == pytest.approx(expected)
    path = written(tmp_path, european + "200;NA\n")
    prior = scalar_prior(f"samples:{path},column=LEVEL")
    assert (prior.mean, prior.unit) == (pytest.approx(expected), "dB")
    assert prior.record.left_out[-1]["count"] == 1
    assert scalar_prior(f"samples:{path},column=2").mean == pytest.approx(expected)
    with pytest.raises(InputError, match="column=NAME"):
        scalar_prior(f"samples:{path}")
    np.save(tmp_path / "row.npy", values[None])
    assert scalar_prior(f"samples:{tmp_path / 'row.npy'}").mean == pytest.approx(expected)


def test_an_ambiguous_workbook_names_the_option_of_the_spec(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet, start in (("day", 0), ("night", 100)):
            pd.DataFrame({"level": start + np.arange(101.0)}).to_excel(book, sheet_name=sheet, index=False)
    with pytest.raises(InputError, match="sheet=day") as error:
        scalar_prior(f"samples:{path}")
    assert "--sheet" not in str(error.value)
    assert scalar_prior(f"samples:{path},sheet=2").mean == pytest.approx(150, rel=1e-3)


def test_a_density_file_is_sorted_joined_and_normalised(tmp_path):
    path = written(tmp_path, "PDF,f (kHz)\n0,4\n7,1\n0,0\n")
    prior, triangle = scalar_prior(f"density:{path}"), stats.triang(0.25, 0, 4)
    assert prior.ppf(QUANTILES) == pytest.approx(triangle.ppf(QUANTILES))
    assert (prior.mean, prior.variance, prior.unit) == (
        pytest.approx(5 / 3),
        pytest.approx(triangle.var()),
        "kHz",
    )


def test_a_circular_density_is_closed_and_must_cover_the_circle(tmp_path):
    path = written(tmp_path, "angle,density\n0,2\n45,1\n90,2\n135,1\n")
    assert scalar_prior(f"density:{path}", period=180).pdf([22.5, 157.5, 180]) == pytest.approx(
        np.array([1.5, 1.5, 2]) / 270
    )
    with pytest.raises(InputError, match="period=180"):
        scalar_prior(f"density:{path}", period=360)
    assert scalar_prior(f"density:{path},period=180", period=360).pdf(270) == pytest.approx(1 / 270)


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("density", "1,2\n2,-1\n", "negative"),
        ("density", "x,p\n1,2\n1,3\n2,1\n", "more than once"),
        ("density", "x,p\n1,0\n2,0\n", "no probability"),
        ("density", "x,p\n1,1\n", "two rows"),
        ("density", "x,p\n1,1\n2,inf\n", "infinite"),
        ("density", "x,p\n1,1\n2,<0.1\n", "bounds"),
        ("density", "1\n2\n3\n", "stimulus=NAME"),
        ("samples", "1\n2\n3\n", "at least 10"),
        ("samples", "5\n" * 20, "Every sample"),
        ("discrimination", "speed,weber\n1,0.1\n2,0.1\n", "at least 4"),
        ("discrimination", "speed,weber\n0,0.1\n2,0.1\n", "above 0"),
        ("discrimination", "1,0.1\n2,0.08\n4,0.06\n8,0.06\n", "weber=yes or weber=no"),
    ],
)
def test_unusable_tables_are_refused(tmp_path, kind, text, words):
    with pytest.raises(InputError, match=words):
        scalar_prior(f"{kind}:{written(tmp_path, text)}")


@pytest.mark.parametrize(
    ("header", "values", "option"),
    [
        ("speed,threshold\n", THRESHOLDS, ""),
        ("", THRESHOLDS / SPEEDS, ",weber=yes"),
        ("speed,Weber fraction\n", THRESHOLDS / SPEEDS, ""),
        ("speed,JND (%)\n", 100 * THRESHOLDS / SPEEDS, ""),
        ("speed (deg/s),threshold (arcmin/s)\n", 60 * THRESHOLDS, ""),
    ],
)
def test_the_papers_thresholds_give_the_papers_speed_prior(tmp_path, header, values, option):
    path = written(tmp_path, header + "".join(f"{s},{v}\n" for s, v in zip(SPEEDS, values, strict=True)))
    assert read_discrimination(f"{path}{option}")[1] == pytest.approx(THRESHOLDS)
    prior = scalar_prior(f"discrimination:{path}{option}", range=(0, 70))
    assert prior.ppf(QUANTILES) == pytest.approx(
        scalar_prior("speed", range=(0, 70)).ppf(QUANTILES), rel=1e-3
    )


def test_circular_thresholds_are_interpolated(tmp_path):
    path = written(tmp_path, "orientation (deg),threshold (deg)\n0,1\n45,4\n90,1\n135,4\n180,1\n")
    prior = scalar_prior(f"discrimination:{path}", period=180)
    assert prior.pdf([45, 157.5]) / prior.pdf(0) == pytest.approx([1 / 4, 1 / 2])
    assert prior.resample(np.random.default_rng(0)).period == 180


def test_published_weber_fractions(data_dir):
    stimulus, threshold, record, *_ = read_discrimination(f"{data_dir / 'speed-discrimination'},weber=yes")
    assert (len(stimulus), len(record.sources)) == (15, 2)
    assert np.median(threshold / stimulus) == pytest.approx(0.066, abs=0.005)
    with pytest.raises(InputError, match="weber="):
        read_discrimination(data_dir / "speed-discrimination" / "McKee_Data.csv")


def test_a_typo_does_not_hand_the_prior_to_another_column(tmp_path):
    def samples(first):
        rows = "".join(f"{first + i},{'3.1.4' if i == 7 else i / 7}\n" for i in range(30))
        return "samples:" + str(written(tmp_path, "trial,speed\n" + rows))

    with pytest.raises(InputError, match=r"speed .*3\.1\.4"):
        scalar_prior(samples(1))
    assert "3.1.4" in scalar_prior(samples(50)).record.doubts[0]
    assert not scalar_prior(f"{samples(50)},column=trial").record.doubts


@pytest.mark.parametrize("kind", ["density", "probabilities", "histogram", "discrimination"])
def test_columns_taken_in_order_are_named_in_a_note(tmp_path, kind):
    path = written(tmp_path, "a,b\n1,2\n2,3\n3,5\n4,6\n")
    assert "in order, as stimulus=a," in " ".join(scalar_prior(f"{kind}:{path}").record.notes)


def test_thresholds_in_the_percent_of_their_stimulus_are_absolute(tmp_path):
    path = written(tmp_path, "contrast (%),threshold (%)\n5,1\n10,1.5\n20,2.5\n40,4\n")
    found = read_discrimination(path)
    assert found.threshold == pytest.approx([1, 1.5, 2.5, 4])
    assert "weber=yes" in found.record.notes[-1]
    assert read_discrimination(f"{path},weber=yes").threshold == pytest.approx([0.05, 0.15, 0.5, 1.6])


def test_a_unit_that_overrules_a_heading_is_noted(tmp_path):
    path = written(tmp_path, "f (kHz),density\n1,1\n4,1\n")
    assert "in kHz, but unit=Hz" in scalar_prior(f"density:{path},unit=Hz").record.notes[0]
    assert not scalar_prior(f"density:{path},unit=kilohertz").record.notes


def test_masked_samples_are_left_out():
    samples = np.linspace(-1, 1, 40)
    prior = scalar_prior(np.ma.masked_equal(np.r_[samples, [-99] * 5], -99))
    assert prior.variance == scalar_prior(samples).variance
    assert prior.record.left_out[0]["count"] == 5


def test_arguments_of_the_wrong_type_are_refused():
    with pytest.raises(InputError, match="two numbers, not '15'"):
        scalar_prior("uniform", range="15")
    with pytest.raises(InputError, match="it was the text '180'"):
        scalar_prior("uniform", period="180")
    with pytest.raises(InputError, match="not a DataFrame"):
        read_discrimination(pd.DataFrame({"speed": SPEEDS, "threshold": THRESHOLDS}))


def test_the_lock_file_of_an_open_workbook_is_skipped(tmp_path):
    written(tmp_path, "speed,threshold\n1,2\n2,3\n")
    written(tmp_path, "someone", "~$table.xlsx")
    assert read_discrimination(tmp_path).threshold.tolist() == [2, 3]


def test_the_words_after_a_flag_are_not_taken_for_its_value():
    reworded = r"variable= picks a part\. Check separator= and header=, or add variable=a\."
    with pytest.raises(InputError, match=reworded), speaking_of(parse_spec("samples:f.mat")):
        raise InputError("--variable picks a part. Check --separator and --header, or add --variable a.")
