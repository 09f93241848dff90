"""Simulated recordings with known truth, and a dial `quality` from 1 (optimal) to 0 (poor)."""

import importlib

_HOMES = {"retina": "retinas", "tuning_population": "tuning", "threshold_population": "thresholds"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"effdata.simulate.{_HOMES[name]}"), name)
