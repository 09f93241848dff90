import json

import numpy as np
import pandas as pd
import pytest

import effdata
from analyses.calibration import comparison
from effdata.stats.resampling import stream


def thresholds(n, spread=1.0, seed=0, **columns):
    values = spread * stream(seed, "thresholds").normal(size=n)
    return effdata.load_thresholds(pd.DataFrame({"threshold": values, **columns}))


def table(*arguments, **options):
    return effdata.summary(effdata.compare(*arguments, **{"resamples": 100} | options))


def test_unequal_counts_do_not_pass_for_a_difference():
    few, many = thresholds(15, 0.3), thresholds(400, 0.3, seed=1)
    whole = [
        effdata.score(cells, "norm", resamples=0)["value"].sel(metric="efficiency") for cells in (few, many)
    ]
    matched = table({"few": few, "many": many}, "norm")
    assert abs(whole[0] - whole[1]) > 2 * abs(matched.loc["efficiency[few - many]", "value"])
    assert matched.loc["efficiency[few - many]", "p"] > 0.05
    assert matched.loc["efficiency[few]", "value"] == pytest.approx(float(whole[0]))


def test_a_real_difference_is_found_and_named():
    result = effdata.compare({"good": thresholds(60), "poor": thresholds(90, 0.1, 1)}, "norm", resamples=100)
    assert effdata.summary(result).loc["efficiency[good - poor]", "low"] > 0
    assert "higher for good than for poor" in result.attrs["verdict"]


def test_priors_are_compared_on_the_same_cells():
    cells = thresholds(40)
    rows = table(cells, {"a": "norm", "b": "norm:loc=0,scale=1.01"})
    difference, alone = rows.loc["efficiency[a - b]"], rows.loc["efficiency[a]"]
    assert difference["high"] - difference["low"] < 0.2 * (alone["high"] - alone["low"])


def test_levels_share_one_range_when_the_prior_has_none():
    values = np.r_[np.linspace(0, 1, 20), np.linspace(0, 0.2, 20)]
    cells = effdata.load_thresholds(
        pd.DataFrame({"threshold": values, "side": ["wide"] * 20 + ["narrow"] * 20})
    )
    assert table(cells, "uniform", by="Side", resamples=0).loc["efficiency[wide - narrow]", "value"] > 0.2


def test_jobs_do_not_change_the_answer():
    pair = [thresholds(20), thresholds(30, seed=1)]
    pd.testing.assert_frame_equal(table(pair, "norm", jobs=2), table(pair, "norm"), check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one thing that varies"),
        ({"by": "mood"}, "no such column"),
        ({"by": "lab"}, "two levels"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(effdata.InputError, match=message):
        effdata.compare(thresholds(10, lab=["x"] * 10), "norm", **options)


def test_quick_calibration():
    rows = comparison.run(20, True, simulations=40, seed=0)
    assert all(row.rate >= 0.85 if row.check == "covers" else row.rate <= 0.15 for row in rows), rows


def test_hearing_is_compared_by_animal(cli, data_dir):
    status, out, _ = cli(
        *(
            "compare",
            data_dir / "auditory-nerve/Fig1_AN_data_all.txt",
            "--kind",
            "thresholds",
            "--by",
            "hearing",
        ),
        *("--column", "threshold=an_thresh", "--column", "group=chinID", "--prior", "norm:loc=40,scale=20"),
        *("--resamples", "250", "--json"),
    )
    result = json.loads(out)
    assert status == 0
    assert result["settings"]["conditions"] == {"NH": 297, "HI": 119}
    assert result["metrics"]["efficiency[HI]"]["value"] == pytest.approx(4.666731 / 5.427395, abs=1e-6)
    assert result["metrics"]["efficiency[HI]"]["method"] == "jackknife over groups"


def finding(result):
    return effdata.to_dict(result)["finding"]


def test_the_finding_says_whether_conditions_differ_and_that_noise_is_unknown():
    cells = {"good": thresholds(40), "poor": thresholds(40, 0.1, 1), "good too": thresholds(40, seed=2)}
    unlike = finding(effdata.compare({name: cells[name] for name in ("good", "poor")}, "norm", resamples=20))
    assert (unlike["favoured"], unlike["ruled_out"]) == ("different", ["same"])
    assert "noise is not known" in unlike["cautions"][0]
    alike = finding(effdata.compare([cells["good"], cells["good too"]], "norm", resamples=20))
    assert (alike["favoured"], alike["open"]) == (None, ["same", "different"])


@pytest.mark.parametrize(
    ("first", "second", "prior"),
    [
        ([1, 2, 3, 4, 6, 8, 12, 16, 20], [1, 3, 4, 6, 8, 12, 16, 20], "speed"),  # one lacks a tested value
        (2.0 ** np.arange(6), 2.0 ** (np.arange(6) + 0.3), "speed"),  # the grids share no step
        (np.geomspace(0.3, 3, 7) ** 1.01, [0.5, 0.71, 1.13, 1.9, 97], "lognorm:s=1"),  # the prior has no end
    ],
)
def test_tuning_conditions_get_one_range(first, second, prior):
    cells = [
        effdata.load_tuning(pd.DataFrame({"preferred": np.repeat(values, 1 if prior != "speed" else 4)}))
        for values in (first, second)
    ]
    low, high = effdata.to_dict(effdata.compare(cells, prior, resamples=0))["settings"]["range"]
    assert low < 4 < high


def adapting(shift, n=25):
    """The same cells in two backgrounds, the second of which moves their thresholds by `shift`."""
    rng = stream(0, "adapting")
    values = np.tile(rng.normal(size=n), 2) + np.repeat([0, shift], n) + 0.1 * rng.normal(size=2 * n)
    columns = {"threshold": values, "group": np.tile(np.arange(n), 2), "room": np.repeat(["dim", "lit"], n)}
    return effdata.load_thresholds(pd.DataFrame(columns))


ROOMS = {"lit": "norm:loc=2,scale=1", "dim": "norm"}


def test_adaptation_is_the_mean_of_own_scores_less_that_of_the_others():
    cells = adapting(2)
    result = effdata.compare(cells, ROOMS, by="room", resamples=20)
    alone = {
        (room, under): effdata.score(cells.isel(cell=cells["room"] == room), prior, resamples=0)["value"]
        .sel(metric="efficiency")
        .item()
        for room in ROOMS
        for under, prior in ROOMS.items()
    }
    rows = effdata.summary(result)["value"]
    assert rows["efficiency[dim under lit]"] == pytest.approx(alone["dim", "lit"])
    assert rows["adaptation"] == pytest.approx(sum(v if a == b else -v for (a, b), v in alone.items()) / 2)
    assert finding(result)["favoured"] == "adapted"


def test_an_easy_prior_does_not_pass_for_adaptation_and_swapped_priors_rule_it_out():
    assert finding(effdata.compare(adapting(0), ROOMS, by="room", resamples=20))["favoured"] is None
    swapped = ["dim=norm:loc=2,scale=1", "lit=norm"]
    assert finding(effdata.compare(adapting(2), swapped, by="room", resamples=20))["ruled_out"] == ["adapted"]


def test_priors_without_names_go_by_order_and_say_so():
    result = effdata.compare(adapting(2), ["norm", "norm:loc=2"], by="room", resamples=0)
    assert "dim in norm; lit in norm:loc=2" in finding(result)["cautions"][0]
    for priors in (
        ["dim=norm", "lot=norm:loc=2"],
        {"dim": "norm", "x": "norm"},
        ["norm", "laplace", "expon"],
    ):
        with pytest.raises(effdata.InputError, match="The conditions are dim, lit"):
            effdata.compare(adapting(2), priors, by="room")


def directions(unit, turn):
    preferred = turn * stream(0, "directions").beta(2, 2, 20)
    return effdata.load_tuning(pd.DataFrame({"preferred": preferred}), unit=unit, period=turn)


@pytest.mark.parametrize("option", ["", ",period=6.28319"])
def test_a_circular_prior_in_radians_scores_cells_in_degrees(tmp_path, option):
    angles = np.linspace(0, 2 * np.pi, 37)
    pd.DataFrame({"x (rad)": angles, "density": 2 - np.cos(angles)}).to_csv(tmp_path / "p.csv", index=False)
    prior = f"density:{tmp_path / 'p.csv'}{option}"
    degrees, radians = (
        effdata.summary(effdata.score(cells, prior, resamples=0))["value"]
        for cells in (directions("deg", 360), directions("rad", 2 * np.pi))
    )
    assert degrees.to_numpy() == pytest.approx(radians.to_numpy(), rel=1e-4, nan_ok=True)
    with pytest.raises(effdata.InputError, match="period"):
        effdata.score(directions("deg", 100), prior, resamples=0)


def doses(unit, factor):
    values = factor * stream(0, "doses").uniform(1, 100, 20)
    return effdata.load_thresholds(pd.DataFrame({"threshold": values}), unit=unit)


@pytest.mark.parametrize(
    ("first", "second", "prior", "said"),
    [
        (doses("uM", 1), doses("mM", 1e-3), "uniform", "b was converted from mM to uM"),
        (doses("dB SPL", 1), doses("dB re 20 uPa", 1), "uniform", "compared as they are"),
        (directions("deg", 360), directions("rad", 6.2832), "orientation", "from rad to deg"),
    ],
)
def test_the_same_cells_score_alike_in_any_unit(first, second, prior, said):
    result = effdata.compare({"a": first, "b": second}, prior, resamples=0)
    values = effdata.summary(result)["value"].dropna()
    one, other = (values[values.index.str.endswith(f"[{name}]")].to_numpy() for name in "ab")
    assert len(one) and one == pytest.approx(other, abs=1e-4)
    assert said in " ".join(effdata.to_dict(result)["notes"])


def test_priors_go_by_their_keys_even_if_those_are_their_specs():
    recordings = {"norm": thresholds(8), "laplace": thresholds(8, seed=1)}
    result = effdata.compare(recordings, {"laplace": "laplace", "norm": "norm"}, resamples=0)
    assert effdata.to_dict(result)["settings"]["prior"] == {"norm": "norm", "laplace": "laplace"}


def test_an_efficiency_of_few_groups_stays_below_one_and_is_cautioned():
    few = {name: thresholds(8, seed=seed, group=list("aabbbccc")) for seed, name in enumerate("xy")}
    content = effdata.to_dict(effdata.compare(few, "norm", resamples=20))
    assert max(content["metrics"][f"efficiency[{name}]"]["high"] for name in few) == 1
    assert "only 3 groups" in content["finding"]["cautions"][0]
