import json

import pytest
from typer.testing import CliRunner

from effdata.cli.main import app

PRIOR = ["--prior", "speed", "--range", "0.5", "32"]


def metrics(*arguments):
    run = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return {name: metric["value"] for name, metric in json.loads(run.stdout)["metrics"].items()}


def test_score_reads_a_design_back(tmp_path):
    options = ["--cells", 5, "--off-cells", 2, "--count", 3, "--objective", "readout"]
    designed = metrics("design", "thresholds", *PRIOR, *options, "--out", tmp_path)
    scored = metrics("score", tmp_path / "thresholds.csv", *PRIOR, "--resamples", 0)
    assert designed["off_share"] == 0.4
    assert scored["information"] == pytest.approx(designed["information"], rel=1e-12)
    assert scored["readout_error"] == pytest.approx(scored["optimal_readout_error"], rel=1e-8)


@pytest.mark.parametrize(("off", "on"), [("off", "On"), ("-", "+"), ("−", "+"), ("-1", "1")])
def test_every_spelling_of_polarity_gives_the_worked_example(tmp_path, off, on):
    rows = zip([-1.5, -0.2, -0.5, 0.4, 1.2], [off] * 2 + [on] * 3, strict=True)
    table = tmp_path / "cells.csv"
    table.write_text("threshold,polarity\n" + "".join(f"{a},{b}\n" for a, b in rows), encoding="utf-8")
    scored = metrics("score", table, "--prior", "laplace", "--resamples", 0)
    assert (scored["information"], scored["readout_error"]) == pytest.approx((1.390924, 0.460376), abs=1e-6)
