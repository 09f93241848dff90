"""Simulated recordings with known truth, and a dial `quality` from 1 (optimal) to 0 (poor)."""

from effdata.simulate.retinas import retina
from effdata.simulate.thresholds import threshold_population
from effdata.simulate.tuning import tuning_population

__all__ = ["retina", "threshold_population", "tuning_population"]
