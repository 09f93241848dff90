"""The Python interface as a user meets it: documented, typed, and speaking of keywords."""

import ast
import doctest
import inspect
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import effdata
from effdata.analysis.kinds import KINDS
from effdata.core import options
from effdata.core.keywords import as_written, with_keywords
from effdata.core.progress import interactive_display
from effdata.io.options import LoadOptions

FUNCTIONS = {
    f"{module.__name__}.{name}": item
    for module in (effdata, effdata.simulate, effdata.datasets)
    for name in module.__all__
    if inspect.isfunction(item := getattr(module, name)) and hasattr(item, "__signature__")
}


@pytest.fixture
def in_python():
    with as_written(False):
        yield


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_documented_and_the_example_runs(name, in_python, request, tmp_path, monkeypatch):
    function = FUNCTIONS[name]
    documented = re.findall(r"^(\w+) : .+\n    \S", function.__doc__, re.MULTILINE)
    assert documented == list(inspect.signature(function).parameters), "Add it to core/parameters.py."
    if name in ("effdata.datasets.load", "effdata.datasets.download"):
        monkeypatch.setenv("EFFDATA_DATA_DIR", str(request.getfixturevalue("data_dir")))
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        function.__doc__, {"effdata": effdata, "np": np}, name, "", 0
    )
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
    assert pickle.loads(pickle.dumps(function)) is function


def test_the_typed_options_are_those_that_are_passed_on():
    def keywords(functions):
        parameters = (p for f in functions if f for p in inspect.signature(f).parameters.values())
        return {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}

    kinds, reading = [kind() for kind in KINDS.values()], set(inspect.signature(LoadOptions).parameters)
    shared = reading | {"kind"} | keywords(kind.fitter and kind.fitter.fit for kind in kinds)
    assert set(options.ReadingOptions.__annotations__) == reading
    assert keywords([effdata.score]) == shared | keywords(kind.score for kind in kinds)
    assert keywords([effdata.infer]) == shared | keywords(kind.infer for kind in kinds)


def test_score_infer_and_compare_read_a_file_as_the_shell_does(cli, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "cells.csv"
    table = pd.DataFrame({"best": rng.uniform(0, 360, 60), "area": ["V1", "V2", "MT"] * 20})
    table.to_csv(path, sep="|", index=False)
    keywords = {"columns": {"preferred": "best"}, "where": {"area": "V*"}, "period": 180, "separator": "|"}
    flags = ("--column", "preferred=best", "--where", "area=V*", "--period", "180", "--separator", "|")
    for command, more in (("score", {"prior": "orientation"}), ("infer", {}), ("compare", {"by": "area"})):
        prior = ["uniform"] * (command == "compare")
        extra = [word for name, value in more.items() for word in (f"--{name}", value)]
        extra += ["--prior", *prior] * len(prior)
        printed = cli(command, str(path), *flags, *extra, "--resamples", "0", "--json")[1]
        result = getattr(effdata, command)(path, *prior, **more, **keywords, resamples=0)
        assert result.n_cells == 40
        assert effdata.to_dict(result)["metrics"] == json.loads(printed)["metrics"]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Give one with --range LO HI.", "Give one with range=(LO, HI)."),
        ("as with --range -1.5 2e+04.", "as with range=(-1.5, 2e+04)."),
        ("--range sets it (--unit), or --log-values?", "`range` sets it (`unit`), or `log_values`?"),
        ("Add --log-values 10, or --no-transpose.", "Add log_values=10, or transpose=False."),
        ("Lower --cells; --curve chooses another.", "Lower `n_cells`; `curve` chooses another."),
        ("Use --curve model-free or --variable a.b.", 'Use curve="model-free" or variable="a.b".'),
        ("--column cell=pre --column 'input=my post'", 'columns={"cell": "pre", "input": "my post"}'),
        ("--column weight= (nothing after the sign) to count", 'columns={"weight": None} to count'),
        ("--where 'depth>=2' --where a=x --where a=y", 'where={"depth": ">=2", "a": ["x", "y"]}'),
        ("--sheet 'Bob'\"'\"'s cells' --header 2", 'sheet="Bob\'s cells", header=2'),
        ("To redraw it, use effdata report.", "To redraw it, use effdata.report."),
        ("Run: effdata datasets download mt --to x", "Run: effdata datasets download mt --to x"),
        ("The columns are a--range and --mine.", "The columns are a--range and --mine."),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert with_keywords(flags) == keywords
    assert with_keywords(keywords) == keywords


def test_no_message_names_a_flag_that_has_no_keyword(root):
    for path in (root / "effdata").rglob("*.py"):
        if "cli" in path.parts or path.name in ("keywords.py", "inspection.py"):  # these speak of the shell
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                left = re.findall(r"(?<![^\s(])--[a-z-]*[a-z]\b(?!-)", with_keywords(node.value))
                assert not left, f"{path.name}: add {left} to core/parameters.py"


def test_errors_and_notes_name_keywords_in_python_and_flags_in_the_shell(in_python, cli, examples):
    path = examples / "simulated-thresholds.csv"
    with pytest.raises(effdata.InputError, match=r"^resamples=5 is too few"):
        effdata.score(path, "norm", resamples=5)
    with pytest.raises(effdata.InputError, match="no option rnage. Did you mean range"):  # noqa: RUF043
        effdata.score(path, "norm", rnage=(0, 1))
    assert "--resamples 5 is too few" in cli("score", str(path), "--prior", "norm", "--resamples", "5")[2]
    notes = " ".join(effdata.to_dict(effdata.infer(path, resamples=0))["notes"])
    assert "`range` sets another" in notes and "--" not in notes
    assert "--range sets another" in cli("infer", str(path), "--resamples", "0")[2]


def test_a_result_prints_its_finding_and_stays_a_dataset(tmp_path):
    table = pd.DataFrame({"threshold": np.linspace(-2, 2, 24), "side": ["<b>\x1b[2J", "right"] * 12})
    result = effdata.compare(table, "norm", by="side", resamples=0)
    effdata.save_result(result, tmp_path / "saved.nc")
    headline = effdata.to_dict(result)["finding"]["headline"]
    for shown in (result, effdata.load_result(tmp_path / "saved.nc"), pickle.loads(pickle.dumps(result))):
        assert isinstance(shown, xr.Dataset)
        for text in (str(shown), shown._repr_html_()):
            assert (
                headline in text and f"{result['value'].sel(metric='efficiency[right]').item():.4g}" in text
            )
        assert "\x1b" not in str(shown) and "<b>" not in shown._repr_html_()
    for part in (result.isel(metric=0), result.isel(metric=[-1]), result[["value"]]):
        assert repr(part).startswith("<xarray.Dataset>")


def test_progress_shows_in_a_notebook_and_not_in_a_script(monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert interactive_display() is None
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    assert list(interactive_display()(range(3), "Counting", 3)) == [0, 1, 2]


def test_importing_the_package_loads_no_library():
    code = "import sys, effdata; assert not {'numpy', 'xarray'} & set(sys.modules); assert 'score' in dir(effdata)"
    subprocess.run([sys.executable, "-c", code], check=True)
