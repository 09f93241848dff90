# %% [markdown]
# # Are these thresholds well placed?
#
# Each of these **simulated** cells fires above its threshold (ON) or below it (OFF). The stimulus is known to be
# standard normal.

# %%
import effdata

cells = effdata.load_thresholds("../datasets/simulated-thresholds.csv")
cells.to_dataframe().head()

# %%
result = effdata.score(cells, prior="norm:loc=0,scale=1", resamples=200, seed=0)
effdata.summary(result)[["value", "low", "high", "chance", "ceiling", "p"]]

# %% [markdown]
# Read efficiency against its ceiling and not against 1: cells picked at random from a perfect population are
# unevenly spaced, and lose information by that alone.

# %%
effdata.plot.scores(result)
effdata.plot.threshold_placement(result)

# %% [markdown]
# ## How much does the spike count matter?
#
# Nobody measured how many spikes a driven cell fires in one coding window, so the score assumes one.

# %%
effdata.plot.threshold_count_sweep(result)

# %% [markdown]
# ## What would the best 40 cells do?

# %%
best = effdata.design_thresholds("norm:loc=0,scale=1", n_cells=40)
print(best.attrs["verdict"])

# %% [markdown]
# ## Conclusion

# %%
print(result.attrs["verdict"])
