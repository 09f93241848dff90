import json

import pytest


def test_design_prints_its_predictions(cli):
    options = ["--prior", "uniform", "--period", "180", "--cells", "8", "--objective", "-1", "--json"]
    status, out, _ = cli("design", "tuning", *options)
    result = json.loads(out)
    assert (status, result["n_cells"], result["settings"]["period"]) == (0, 8, 180)
    bits = [metric["value"] for metric in result["metrics"].values()]
    assert bits == pytest.approx([bits[0]] * 3, abs=0.02)  # under a flat prior every objective is homogeneous


def test_an_unknown_objective_exits_2(cli):
    status, _, err = cli("design", "tuning", "--prior", "orientation", "--cells", "8", "--objective", "best")
    assert (status, "infomax, discrimax" in err) == (2, True)
