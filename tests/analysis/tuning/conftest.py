import numpy as np
import pytest
import xarray as xr

from effdata.analysis.tuning import efficiency


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    """Information to about 0.01 bits is enough for these tests."""
    monkeypatch.setattr(efficiency, "trials_for", lambda n_cells: 300)


@pytest.fixture
def table():
    def build(attrs=None, **columns):
        variables = {name: ("cell", np.asarray(values)) for name, values in columns.items()}
        return xr.Dataset(variables, attrs={"kind": "tuning"} | (attrs or {}))

    return build
