# %% [markdown]
# # Are these speed-tuned cells laid out efficiently?
#
# Infomax predicts that cells crowd where stimuli are common, and are narrowly tuned there. We test both on a
# table of **simulated** cells, with one row per cell.

# %%
import effdata

cells = effdata.load_tuning("../datasets/simulated-tuning.csv")
cells.to_dataframe().head()

# %% [markdown]
# The column `animal` became `group`, so intervals will resample animals and not cells.
#
# A score needs the stimulus statistics. `speed` is the published prior for visual speed; it has no finite
# integral, so we state the range that was tested.

# %%
result = effdata.score(cells, prior="speed", range=(0.1, 32), resamples=200, seed=0)
table = effdata.summary(result)
table[["value", "low", "high", "chance", "ceiling"]]

# %% [markdown]
# The two exponents are the sharpest test. Infomax predicts 1 for both, discrimax 0.5, and cells that ignore the
# prior 0. Efficiency is blunter: notice how high its chance level is.

# %%
effdata.plot.scores(result)
effdata.plot.density(result)

# %% [markdown]
# ## The theory in reverse
#
# If the cells are efficient, their preferred values and their widths each imply a prior, and the two agree.

# %%
implied = effdata.infer(cells, range=(0.1, 32), resamples=200)
print(implied.attrs["verdict"])

# %% [markdown]
# ## Conclusion
#
# The verdict says which theory the intervals rule out. One that is not ruled out has not been proved.

# %%
print(result.attrs["verdict"])
