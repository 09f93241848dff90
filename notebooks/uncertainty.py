# %% [markdown]
# # Statistics: intervals, comparisons and planning
#
# These **simulated** cells come from several animals and two conditions. Do the conditions differ, and were
# there enough cells to tell?

# %%
import numpy as np

import effdata

cells = effdata.load_tuning("../datasets/simulated-tuning.csv")
cells.to_dataframe().groupby(["condition", "group"]).size().unstack()

# %% [markdown]
# ## An interval for a statistic of your own
#
# `bootstrap` resamples animals, because cells of one animal need not be independent. It suits statistics of
# single cells. For a statistic of how cells complement each other, use `jackknife`: a bootstrap repeats cells,
# and a repeated cell is perfectly redundant.


# %%
def relative_width(sample):
    return np.nanmedian(sample["width"] / sample["preferred"])


effdata.summary(effdata.bootstrap(cells, relative_width, resamples=300))[["value", "low", "high", "method"]]

# %% [markdown]
# ## Two conditions
#
# Scores depend on the number of cells, so `compare` scores both conditions with as many as the smaller has. It
# pairs them by animal, and corrects for testing several scores.

# %%
comparison = effdata.compare(cells, "speed", by="condition", range=(0.1, 32), resamples=200)
effdata.plot.forest(comparison)

# %% [markdown]
# ## How many cells would it take?

# %%
plan = effdata.power("speed", range=(0.1, 32))
effdata.plot.power_curves(plan)

# %% [markdown]
# ## Conclusion

# %%
print(comparison.attrs["verdict"])
print(plan.attrs["verdict"])
