"""What has been released stays: public names, arguments, flags, JSON keys and saved results.

The files in released/ only ever grow. `python tests/project/test_promises.py` adds what is new to them.
"""

import inspect
import json
from pathlib import Path

import pytest
import typer

import effdata
from effdata.cli.main import app
from effdata.core.results import FORMAT_VERSION
from effdata.io.options import LoadOptions
from effdata.plots.catalogue import FIGURES, figures_for

RELEASED = Path(__file__).parent / "released"
EXAMPLES = Path(__file__).parents[2] / "datasets"
PLOT_STUB = Path(__file__).parents[2] / "effdata/plot.pyi"


def python_surface():
    for module in (effdata, effdata.plot, effdata.simulate, effdata.datasets):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(item) or name == "RealDataset":
                for position, p in enumerate(inspect.signature(item).parameters.values()):
                    place = f"{position}: " if p.kind is p.POSITIONAL_OR_KEYWORD else ""
                    yield f"{path}({place}{p.replace(annotation=p.empty)})"
                code = getattr(inspect.unwrap(item), "__code__", None)
                if code and code.co_flags & inspect.CO_VARKEYWORDS:  # the signature spells these out
                    yield f"{path}(**options)"
    yield from (f"effdata.load({name})" for name in inspect.signature(LoadOptions).parameters)


def command_surface(command, path="effdata"):
    yield path
    yield from (
        f"{path} {flag}" for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"
    )
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_surface(subcommand, f"{path} {name}")


def results():
    """One small result of each analysis, from the simulated examples."""
    weights, tuning, thresholds = (
        EXAMPLES / f"simulated-{name}.csv" for name in ("weights", "tuning", "thresholds")
    )
    speeds, few = {"range": (0.1, 32)}, {"resamples": 20}
    found = {
        "connectivity": effdata.score(weights, f"samples:{EXAMPLES / 'simulated-stimuli.csv'}", **few),
        "tuning": effdata.score(tuning, "speed", **speeds, **few),
        "thresholds": effdata.score(thresholds, "norm", **few),
        "infer-tuning": effdata.infer(tuning, resamples=0),
        "infer-thresholds": effdata.infer(
            effdata.load(EXAMPLES / "simulated-log-ec50.csv", "thresholds", log_values=10),
            tail=True,
            resamples=0,
        ),
        "design-connectivity": effdata.design_connectivity("natural-images", n_cells=4, grid=4),
        "design-tuning": effdata.design_tuning("speed", n_cells=5, **speeds),
        "design-thresholds": effdata.design_thresholds("norm", n_cells=4),
        "prior": effdata.estimate_prior("speed", **speeds),
        "compare": effdata.compare(thresholds, {"a": "norm", "b": "laplace"}, resamples=0),
        "power": effdata.power("speed", **speeds),
    }
    return {name: result.assign_attrs(simulated=1) for name, result in found.items()}


def json_surface(results):
    for name, result in results.items():
        content = effdata.to_dict(result)
        yield from (f"json {key}" for key in content)
        yield from (f"json metrics.*.{key}" for metric in content["metrics"].values() for key in metric)
        yield from (f"json {name} {part}.{key}" for part in ("metrics", "settings") for key in content[part])
    yield from (f"json inspect {key}" for key in effdata.inspect(EXAMPLES / "simulated-tuning.csv"))


def surface(results):
    return {*python_surface(), *command_surface(typer.main.get_command(app)), *json_surface(results)}


def pinned():
    return set((RELEASED / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_the_public_surface_is_exactly_what_is_pinned():
    fresh = results()
    assert all((RELEASED / f"{name}-v{FORMAT_VERSION}.nc").is_file() for name in fresh)
    now = surface(fresh)
    assert not pinned() - now, "These were released, and must keep working."
    assert not now - pinned(), "These would be promised for good. If that is intended, pin them."


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.nc")), ids=lambda path: path.stem)
def test_a_saved_result_opens_whole_and_redraws(path, tmp_path):
    result, expected = (
        effdata.load_result(path),
        json.loads(path.with_suffix(".json").read_text(encoding="utf-8")),
    )
    content = effdata.to_dict(result)
    for name, metric in expected["json"].pop("metrics").items():
        assert metric.items() <= content["metrics"][name].items()
    assert {key: content[key] for key in expected["json"]} == expected["json"]
    assert set(expected["variables"]) <= set(result.variables)
    effdata.report(result, tmp_path)
    assert set(expected["figures"]) <= {figure.stem for figure in (tmp_path / "figures").iterdir()}


def plot_stub():
    """What editors read in place of effdata/plot.py, which makes its names as it runs."""
    figures = sorted((spec.draw.__module__, spec.name) for spec in FIGURES.values())
    lines = [f"from {module} import {name} as {name}\n" for module, name in figures]
    return "# Written by tests/project/test_promises.py.\n" + "".join(lines)


def test_editors_see_every_figure():
    assert PLOT_STUB.read_text(encoding="utf-8") == plot_stub(), "Run this file to write it."


if __name__ == "__main__":
    PLOT_STUB.write_text(plot_stub(), encoding="utf-8")
    fresh = results()
    (RELEASED / "surface.txt").write_text(
        "\n".join(sorted(pinned() | surface(fresh))) + "\n", encoding="utf-8"
    )
    for name, result in fresh.items():
        saved = RELEASED / f"{name}-v{FORMAT_VERSION}.nc"
        if not saved.exists():
            effdata.save_result(result, saved)
            figures = [spec.name for spec in figures_for(result)]
            facts = {
                "json": effdata.to_dict(result),
                "variables": sorted(result.variables),
                "figures": figures,
            }
            saved.with_suffix(".json").write_text(json.dumps(facts, indent=1) + "\n", encoding="utf-8")
