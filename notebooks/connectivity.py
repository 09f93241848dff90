# %% [markdown]
# # Does this wiring make good use of its inputs?
#
# We have a **simulated** matrix of weights from named inputs to cells, and simulated responses of the same inputs
# to many stimuli. Inputs are matched by name.

# %%
import effdata

wiring = effdata.load_connectivity("../datasets/simulated-weights.csv")
wiring["weights"].to_pandas().head()

# %%
result = effdata.score(wiring, prior="samples:../datasets/simulated-stimuli.csv", resamples=200, seed=0)
effdata.summary(result)[["value", "low", "high", "chance", "ceiling", "p"]]

# %% [markdown]
# Efficiency is the information that these cells carry over that of the best matrix with the same response
# variance and squared weight. A high value means little until it is set beside shuffled wiring.

# %%
effdata.plot.scores(result)

# %% [markdown]
# ## What was assumed
#
# The noise before and after the weights was not measured. The result holds the range of efficiency over
# plausible settings, and its notes list everything else that a reader should know.

# %%
print(effdata.summary(result).loc["efficiency", ["value", "noise_low", "noise_high"]])
print(*effdata.to_dict(result)["notes"], sep="\n")

# %% [markdown]
# ## Conclusion

# %%
print(result.attrs["verdict"])
