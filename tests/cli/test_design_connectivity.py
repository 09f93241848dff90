import json
import shlex

import numpy as np
import pandas as pd
import pytest

from effdata.cli.main import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with a covariance, samples, a blur and an uneven mosaic. Figures are tested elsewhere."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("effdata.plots.catalogue.FIGURES", {})
    rng = np.random.default_rng(0)
    samples = pd.DataFrame(
        rng.normal(size=(50, 4)) @ rng.normal(size=(4, 4)), columns=["DA1", "VM2", "DL5", "DC3"]
    )
    samples.to_csv("my odours.csv", index=False)
    np.save("covariance.npy", samples.cov())
    np.save("blur.npy", np.eye(4) + rng.uniform(size=(4, 4)))
    x, y = rng.uniform(size=(2, 30))
    np.savez("mosaic.npz", weights=rng.normal(size=(3, 30)), input_x=x, input_y=y)


@pytest.mark.parametrize(
    "options",
    [
        "--prior natural-images --cells 7 --grid 6",
        "--prior natural-images:corner=0.5 --cells 16 --grid 4 --eccentricity 12.5 --input-snr -5 --output-snr 20",
        "--prior natural-images --cells 5 --like mosaic.npz --blur gaussian:0.1 --constraint locality",
        "--prior natural-images --cells 1 --grid 3",
        "--prior 'samples:my odours.csv' --cells 9",
        "--prior covariance:covariance.npy --cells 4 --blur matrix:blur.npy --power total",
    ],
)
def test_the_printed_command_scores_the_design_at_the_least_error(folder, capsys, options):
    assert main(shlex.split(f"design connectivity {options} --out 'my code' --json")) == 0
    printed = capsys.readouterr()
    designed = json.loads(printed.out)["metrics"]["reconstruction_error"]["value"]
    command = printed.err.split("Score these weights with: effdata ")[1].splitlines()[0]
    assert main([*shlex.split(command), "--resamples", "0", "--json"]) == 0
    scored = json.loads(capsys.readouterr().out)
    for name in ("reconstruction_error", "optimal_reconstruction_error"):
        assert scored["metrics"][name]["value"] == pytest.approx(designed, abs=1e-9)
    assert scored["metrics"]["procrustes_error_least_error"]["value"] < 1e-7


def test_a_mistake_exits_with_2(capsys):
    assert main(shlex.split("design connectivity --prior natural-images --cells 4 --eccentricity 80")) == 2
    assert "0 to 60 degrees" in capsys.readouterr().err
