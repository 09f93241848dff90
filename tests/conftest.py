import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from effdata.core.keywords import as_written

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def messages_as_written():
    """Tests quote messages as the source has them. project/test_api.py checks how Python callers read them."""
    with as_written():
        yield


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings, which are not part of the project."""
    folder = os.environ.get("EFFDATA_DATA_DIR")
    if not folder:
        pytest.skip("EFFDATA_DATA_DIR is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def examples():
    """The folder of small simulated files."""
    return Path(__file__).parents[1] / "datasets"


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and return its exit status, stdout and stderr."""
    from effdata.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        status = main(arguments)
        return status, *capsys.readouterr()

    return run
