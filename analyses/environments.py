"""The five environmental distributions and the learned filters of Ganguli and Simoncelli 2016, from public data.

The paper used 816 images and four hours of sound; here there are 12 images and 100 seconds.
"""

import numpy as np

from analyses.common import data_path, new_figure, print_table, start
from effdata.analysis.filters import learn_bank, tuning_table
from effdata.analysis.prior import estimate_prior
from effdata.analysis.tuning.score import score_tuning
from effdata.core.record import Record
from effdata.core.results import summary
from effdata.core.wording import number
from effdata.environment import scalar_prior
from effdata.environment.forms import FORMS
from effdata.environment.spec import parse_spec
from effdata.plots.environment import estimated_prior
from effdata.plots.style import DATA, OPTIMUM, legend

SPEEDS = (0.4, 70)  # deg/s; faster than this, Weber fractions rise again, which the form cannot follow


def with_interval(row):
    if not np.isfinite(row["value"]):
        return "undefined"
    interval = f" ({number(row['low'], 3)} to {number(row['high'], 3)})" if np.isfinite(row["low"]) else ""
    return number(row["value"], 3) + interval


def compare_priors(run, images, sounds):
    thresholds = f"discrimination:{data_path('speed-discrimination')},weber=yes"
    cases = {
        "sound frequency": (f"{sounds},feature=sound-frequency", None),
        "modulation frequency": (f"{sounds},feature=modulation-frequency", None),
        "spatial frequency": (f"{images},feature=spatial-frequency", None),
        "orientation": (f"{images},feature=orientation", None),
        "orientation, pooled over 0.25 deg, equal weights": (
            f"{images},feature=orientation,pooling=0.25,normalize=yes",
            None,
        ),
        f"speed, up to {SPEEDS[1]} deg/s": (thresholds, SPEEDS),
        "speed, all thresholds": (thresholds, None),
    }
    figure, panels = new_figure(2, 3, size=(14, 7.5))
    rows = []
    for index, (name, (spec, limits)) in enumerate(cases.items()):
        result = estimate_prior(spec, range=limits, resamples=20 if run.quick else 1000)
        table, form = summary(result), result.attrs["form"]
        for parameter, published in FORMS[form].parameters.items():
            paper = "none; the usual stand-in has 1" if form == "orientation" else published
            rows.append([f"{name}: {parameter}", paper, with_interval(table.loc[parameter])])
        rows.append([f"{name}: R² of the form", "", with_interval(table.loc["fit_r2"])])
        if index < len(panels):
            estimated_prior(result, ax=panels[index]).set_title(name.capitalize(), fontsize="medium")
    print_table("Fitted environmental distributions (95% intervals)", rows)
    run.save(figure, "priors")


def compare_filters(run, images, sounds):
    """Each learned population is scored against the named prior, over the range that its filters span."""
    size = (24, 500) if run.quick else (128, 50_000)
    visual, auditory = (learn_bank(parse_spec(spec), *size, 0, Record()) for spec in (images, sounds))
    figure, panels = new_figure(3, 3, size=(13, 10))
    rows = []
    banks = {"orientation": visual, "spatial-frequency": visual, "sound-frequency": auditory}
    for row, (feature, bank) in enumerate(banks.items()):
        cells = tuning_table(bank, feature)
        table = summary(score_tuning(cells, feature, resamples=0 if run.quick else 200))
        tuned = cells.isel(cell=cells["tuned"].to_numpy())
        paper = "" if bank is auditory else "98 of 128"
        rows.append([f"{feature}: tuned filters", paper, f"{tuned.sizes['cell']} of {cells.sizes['cell']}"])
        for metric in ("density_exponent", "width_exponent"):
            rows.append([f"{feature}: {metric}", "1 predicted", with_interval(table.loc[metric])])
        if bank is visual:
            draw_fields(tuned, feature, panels[3 * row])
        else:
            draw_atoms(tuned, bank.rate, panels[3 * row])
        draw_tuning(tuned, feature, *panels[3 * row + 1 : 3 * row + 3])
    print_table("Simulated cells: filters learned by ICA and sparse coding (95% intervals)", rows)
    print("\n" + " ".join(Record.of(cells).notes))
    run.save(figure, "filters")


def draw_fields(cells, feature, ax):
    fields = cells.sortby("preferred")["filter"].to_numpy()
    scaled = fields / np.abs(fields).max(axis=(1, 2), keepdims=True)
    tiles = np.pad(scaled, ((0, -len(fields) % 12), (1, 1), (1, 1)), constant_values=np.nan)
    ax.imshow(np.vstack([np.hstack(row) for row in np.split(tiles, len(tiles) // 12)]), cmap="gray")
    ax.set_title(f"ICA on images, in order of {feature.replace('-', ' ')}", fontsize="medium")
    ax.set_axis_off()


def draw_atoms(cells, rate, ax):
    atoms = cells.sortby("preferred")["filter"].to_numpy()[:: max(1, cells.sizes["cell"] // 10)]
    for level, atom in enumerate(atoms):
        ax.plot(
            1000 * np.arange(atom.size) / rate, level + 0.45 * atom / np.abs(atom).max(), color=DATA, lw=0.8
        )
    ax.set(xlabel="Time (ms)", yticks=[])
    ax.set_title("Sparse coding of sounds", fontsize="medium")


def draw_tuning(cells, feature, density_ax, width_ax):
    preferred, width = cells["preferred"].to_numpy(), cells["width"].to_numpy()
    circular = feature == "orientation"
    prior = scalar_prior(feature, tested_range=(preferred.min(), preferred.max()))
    stimulus = np.linspace(prior.low, prior.high, 400)
    density_ax.hist(preferred, 12, range=(prior.low, prior.high), density=True, color=DATA, label="Filters")
    density_ax.plot(stimulus, prior.pdf(stimulus), color=OPTIMUM, label="Infomax")
    scale = np.exp(np.mean(np.log(width * prior.pdf(preferred))))
    width_ax.plot(preferred, width, "o", color=DATA, markersize=3)
    width_ax.plot(stimulus, scale / prior.pdf(stimulus), color=OPTIMUM)
    label = f"Preferred {feature.replace('-', ' ')} ({prior.unit})"
    density_ax.set(xlabel=label, ylabel=f"Share of filters per {prior.unit}")
    width_ax.set(xlabel=label, ylabel=f"Width ({prior.unit})", yscale="linear" if circular else "log")
    legend(density_ax)


def main():
    run = start("environments", __doc__)
    images, sounds = data_path("images"), data_path("sounds")
    if run.quick:
        images, sounds = images / "imk01154.iml", sounds / "1-17367-A.ogg"
    compare_priors(run, f"images:{images}", f"sounds:{sounds}")
    compare_filters(run, f"images:{images}", f"sounds:{sounds}")


if __name__ == "__main__":
    main()
