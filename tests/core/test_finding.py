import effdata
from effdata.core.finding import Finding
from effdata.core.record import Record
from effdata.core.results import build_result


def result(finding, record):
    shared = {"n_cells": 1, "metrics": {}, "headline": [], "settings": {}}
    return build_result("score", "tuning", verdict="Text.", record=record, finding=finding, **shared)


def test_only_a_lone_open_hypothesis_is_favoured():
    cases = [{"a": True, "b": False}, {"a": True, "b": True}, {"a": False, "b": False}]
    assert [Finding.of("", stands).favoured for stands in cases] == ["a", None, None]


def test_a_doubt_about_the_input_reaches_the_finding_and_survives_saving(tmp_path):
    doubted = result(Finding.of("A holds.", {"a": True, "b": False}), Record(doubts=["Odd stimuli."]))
    effdata.save_result(doubted, tmp_path / "results.nc")
    content = effdata.to_dict(effdata.load_result(tmp_path / "results.nc"))
    assert content["finding"] == {
        "headline": "A holds, but there is a doubt about the input.",
        "favoured": "a",
        "open": ["a"],
        "ruled_out": ["b"],
        "cautions": ["Odd stimuli."],
        "reasons": {},
    }
    assert (content["verdict"], content["notes"]) == ("Text. Odd stimuli.", ["Odd stimuli."])


def test_a_result_without_a_finding_gives_none():
    assert effdata.to_dict(result(None, Record()))["finding"] is None
