"""Layouts that are easily misread: each gives the right recording, or asks."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import effdata
from effdata.core.errors import InputError
from effdata.core.record import Record
from effdata.io import inspect, load

RNG = np.random.default_rng(0)
RATES = RNG.uniform(1, 30, (9, 6)).round(2)
SPEEDS = [1, 3, 10, 20, 50, 100]


def means(recording):
    return recording["response"].mean("trial").to_numpy()


def first_advice(source, **options):
    return inspect(source, **options)["next"][0]["command"]


@pytest.mark.parametrize("unit", ["", " Hz"])
@pytest.mark.parametrize("order", [1, -1])
def test_uneven_stimuli_head_curves(tmp_path, unit, order):
    table = pd.DataFrame(RATES, columns=[f"{speed}{unit}" for speed in SPEEDS])
    table.insert(0, "neuron", [f"n{i}" for i in range(9)])
    table.iloc[:, ::order].to_csv(tmp_path / "a.csv", index=False)
    recording = load(tmp_path / "a.csv")
    assert recording["stimulus"].values.tolist() == SPEEDS
    assert np.array_equal(means(recording), RATES)


def test_named_lists_serve_in_a_folder(tmp_path):
    for cell, row in enumerate(RATES):
        savemat(tmp_path / f"c{cell}.mat", {"hz": SPEEDS, "m": row, "raw": RNG.random((4, 6))})
    assert np.array_equal(means(load(tmp_path, columns={"stimulus": "hz", "response": "m"})), RATES)


def long_table(**more):
    cell, level = np.indices(RATES.shape).reshape(2, -1)
    return pd.DataFrame({"cell": cell, "disparity": level - 2.5, "rate": RATES.ravel()}).assign(**more)


def test_a_control_code_is_no_stimulus(told):
    blanks = long_table().query("disparity == 0.5").assign(disparity=-9999.0)
    recording = load(pd.concat([long_table(), blanks]))
    assert np.array_equal(means(recording), RATES)
    assert "-9999" in told(recording)


def test_a_stimulus_that_is_fixed_within_cells_is_passed_over_or_doubted():
    table = long_table(speed=lambda rows: 2.0 ** rows["cell"])
    assert np.array_equal(means(load(table)), RATES)
    assert "only one value" in Record.of(load(table, columns={"stimulus": "speed"})).doubts[0]


def test_a_doubt_stands_in_the_finding():
    table = pd.DataFrame({"threshold": [*RNG.normal(size=20), -9999]})
    finding = effdata.to_dict(effdata.score(table, "norm", resamples=0))["finding"]
    assert "doubt" in finding["headline"]
    assert "-9999" in finding["cautions"][0]


@pytest.mark.parametrize("last", [0, 2 * np.pi])
def test_a_first_column_of_radians_is_never_a_weight(tmp_path, last):
    angles = np.r_[np.arange(12) * np.pi / 6, last]
    np.save(tmp_path / "a.npy", np.column_stack([angles, RNG.random((13, 7))]))
    assert "--column stimulus=0 --unit rad" in first_advice(tmp_path / "a.npy")
    recording = load(tmp_path / "a.npy", columns={"stimulus": 0}, unit="rad")
    assert (recording.sizes["cell"], recording.sizes["stimulus"], recording.period) == (7, 12, 360)


@pytest.mark.parametrize("odours", [RNG.choice(90_000, 9) + 1001, [f"odour {i}" for i in range(9)]])
def test_names_of_stimuli_are_not_their_values(odours):
    table = pd.DataFrame({"Stimulus": odours, "limit": RATES[:, 0], "a": RATES[:, 1], "b": RATES[:, 2]})
    with pytest.raises(InputError, match="--column threshold=NAME"):
        load(table)
    assert np.array_equal(load(table, columns={"threshold": "limit"})["threshold"], RATES[:, 0])


def test_blocks_side_by_side_keep_their_titles(write):
    path = write("Left,,,Right,,|,site,cf,,site,cf|,1,2.5,,1,7.5|,2,3.5,,2,8.5|,,,,3,9.5")
    assert load(path, columns={"preferred": "Left cf"})["preferred"].values.tolist() == [2.5, 3.5]
    assert load(path, columns={"preferred": "Right cf"})["preferred"].values.tolist() == [7.5, 8.5, 9.5]


def test_identifiers_and_dates_are_not_cells():
    receptor, dose = np.indices(RATES.shape).reshape(2, -1)
    table = pd.DataFrame(
        {"OR": 1100 + receptor, "dose": 10.0**-dose, "glow": RATES.ravel(), "Date": 20200101}
    )
    assert "--column response=glow --column cell=OR" in first_advice(table)


@pytest.mark.parametrize("heads", ["a,,,b,,", "a,a,a,b,b,b", "a:Y1,a:Y2,a:Y3,b:Y1,b:Y2,b:Y3"])
def test_replicate_columns_of_prism(write, heads):
    rows = [f"{-9 + i},{','.join(map(str, row))}" for i, row in enumerate(RATES)]
    recording = load(write("|".join([f"log[Agonist],{heads}", *rows]) + "*"), log_values=10)
    expected = RATES.reshape(9, 2, 3).transpose(1, 0, 2).copy()
    expected[-1, -1, -1] = np.nan  # the starred value
    assert np.array_equal(recording["response"], expected, equal_nan=True)


def test_the_spread_and_number_behind_a_mean_are_not_cells():
    table = pd.DataFrame(RATES, columns=[f"{cell} {part}" for cell in "ab" for part in ("Mean", "SD", "N")])
    assert np.array_equal(means(load(table.assign(dose=2.0 ** np.arange(9)))), RATES[:, ::3].T)


def test_an_unnamed_weight_and_two_sorts_of_synapse_are_asked_about():
    edges = pd.DataFrame({"pre": list("abab"), "post": list("xxyy"), "Nbr": [3, 1, 4, 9]})
    assert "--column weight=Nbr" in first_advice(edges)
    both = pd.concat([edges.assign(type="gap"), edges.assign(type="chemical")]).rename(
        columns={"Nbr": "weight"}
    )
    assert "--where type=gap" in first_advice(both)


def test_totals_and_blanks_in_a_matrix(write):
    path = write(",p,q,r,Total|a,1,,2,3|b,,4,,4|c,5,6,,11|Total,6,10,2,18")
    assert "--blanks zero" in first_advice(path)
    assert load(path, blanks="zero")["weights"].values.tolist() == [[1, 0, 2], [0, 4, 0], [5, 6, 0]]


def test_a_title_with_a_number_in_it(write):
    path = write("|".join(["model 2.5", *(" ".join(map(str, row)) for row in RATES)]), "a.txt")
    assert np.array_equal(load(path, "connectivity")["weights"], RATES)


def test_inspect_gives_the_evidence_and_layout_overrules_it():
    table = pd.DataFrame(RATES, columns=SPEEDS).rename(columns=str)
    assert [one["layout"] for one in inspect(table)["layouts"] if one["chosen"]] == ["curves"]
    assert np.array_equal(load(table, layout="weights")["weights"], RATES)
    with pytest.raises(InputError, match="holds connectivity"):
        load(table, "tuning", layout="weights")


@pytest.mark.parametrize(
    ("headings", "values", "is_noted"),
    [
        ("dir.0;dir.22.5;dir.45;dir.135", [0, 22.5, 45, 135], True),
        ("dir-0;dir-45;dir-90;dir-135", [0, 45, 90, 135], True),
        ("X.90;X.45;X0;X45", [-90, -45, 0, 45], True),
        ("level -40;level -30;level -20;level -10", [-40, -30, -20, -10], False),
        ("level_-4;level_-3;level_-2;level_-1", [-4, -3, -2, -1], False),
        ("250 Hz;500 Hz;1,000 Hz;2,000 Hz", [250, 500, 1000, 2000], True),
        ("250;500;1.000;2.000", [250, 500, 1000, 2000], True),
        ("1;1,414;2;2,828", [1, 1.414, 2, 2.828], True),
        ("1.000;1.414;2.000;2.828", [1, 1.414, 2, 2.828], False),
    ],
)
def test_marks_in_headings(write, told, headings, values, is_noted):
    recording = load(write(f"cell;{headings}|a;1;5;2;0|b;0;1;3;9"), "tuning")
    assert recording["stimulus"].values.tolist() == values
    assert ("were read as" in told(recording)) == is_noted
    assert not Record.of(recording).doubts


def test_headings_that_could_be_thousands_are_settled_by_the_decimal_mark(write):
    path = write("cell;1,000;2,000;4,000;8,000|a;1;5;2;0|b;0;1;3;9")
    assert "--decimal" in Record.of(load(path)).doubts[0]
    for mark, first in (("point", 1000), ("comma", 1)):
        recording = load(path, decimal=mark)
        assert recording["stimulus"][0] == first
        assert not Record.of(recording).doubts


def test_numbered_inputs_in_any_order_of_columns_and_with_a_typo(write):
    rows = [[f"k{at}", str(at + 5), str(at + 6), str(at + 7) * (at % 2)] for at in range(14)]

    def lists(step):
        table = [["cell", "claw_1", "claw_2", "claw_3"], *rows]
        return load(write("|".join(",".join(row[::step]) for row in table)))

    expected = lists(1)["weights"]
    assert lists(-1)["weights"].equals(expected)
    rows[0][1] = ""
    with pytest.raises(InputError, match="--layout input-lists"):
        lists(1)
    rows[0][1] = "about 5"
    mistyped = lists(1)
    assert mistyped.sizes["input"] == expected.sizes["input"]
    assert "except about 5" in Record.of(mistyped).doubts[0]
