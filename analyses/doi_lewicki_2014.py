"""Doi and Lewicki 2014: reconstructions, cell ratios, spectra, constraints and light adaptation (Fig. 4 to 8)."""

import numpy as np

from analyses.common import new_figure, print_table, start
from analyses.doi_lewicki_2007 import (
    CENTRED,
    OUTPUT_SNR,
    SNRS,
    Retina,
    central_cells,
    light_levels,
    photograph,
    show_fields,
    value,
)
from effdata.analysis.robust.blur import positions_in_degrees
from effdata.analysis.robust.image import reconstruct_image
from effdata.analysis.robust.inputs import signal_samples
from effdata.core.wording import percent
from effdata.environment.optics import eye_transfer
from effdata.plots.robust import WHITENING, designed_profile, designed_tiling
from effdata.plots.style import CHANCE, DATA, PALETTE, RIVAL, legend
from effdata.theory.linear.channel import power_ratio
from effdata.theory.robust import penalties
from effdata.theory.robust.blur import gaussian_transfer
from effdata.theory.robust.fourier import StationarySignal, inverse_square_spectrum, radial_frequencies

SIDE, PERIPHERY, PIXELS_PER_DEGREE = 121, 915, 5
FIGURE_4 = {
    "observed": 0.730,
    "1:1, whitening": 0.820,
    "1:1, least error": 0.314,
    "16:1, whitening": 0.429,
    "16:1, least error": 0.383,
}


def scenes(snr, pixels_per_degree=PIXELS_PER_DEGREE):
    """Periodic 1/f² images behind the optics at 30°."""
    frequencies = radial_frequencies((SIDE, SIDE))
    blur = eye_transfer(pixels_per_degree * frequencies, 30)
    return StationarySignal.at_snr(inverse_square_spectrum(frequencies), blur, power_ratio(snr))


def both_codes(signal, n_cells):
    return signal.whitening_gains(n_cells), signal.least_error_gains(n_cells, OUTPUT_SNR)


def five_errors(signal):
    codes = [*both_codes(signal, SIDE**2), *both_codes(signal, PERIPHERY)]
    return [signal.observed_error(), *(signal.error(gains, 1 / OUTPUT_SNR) for gains in codes)]


def reconstructions(run):
    """Fig. 4. Titles give the error expected over 1/f² scenes, then that measured on the photograph."""
    image = photograph(8)[:SIDE, 35 : 35 + SIDE]
    snrs = light_levels(run)
    figure, panels = new_figure(len(snrs), 6, (14, 2.6 * len(snrs)))
    for row, snr in enumerate(snrs):
        fovea, periphery = (
            reconstruct_image(
                image, n_cells=n, blur="eye:30", pixels_per_degree=PIXELS_PER_DEGREE, input_snr=snr
            )
            for n in (SIDE**2, PERIPHERY)
        )
        stages = [fovea.sel(stage=name) for name in ("original", "observed", "whitening", "least error")]
        stages += [periphery.sel(stage=name) for name in ("whitening", "least error")]
        titles = [f"original\ninput SNR {snr} dB"] + [
            f"{name}\n{percent(expected)} (here {percent(stage['stage_error'].item())})"
            for name, expected, stage in zip(FIGURE_4, five_errors(scenes(snr)), stages[1:], strict=True)
        ]
        for ax, stage, title in zip(panels[6 * row :], stages, titles, strict=False):
            ax.imshow(stage["stage_image"], "gray", vmin=image.min(), vmax=image.max())
            ax.set_title(title, fontsize="medium")
            ax.set_axis_off()
    run.save(figure, "figure4")
    scales = (PIXELS_PER_DEGREE, 2.5, 10, 25)
    columns = [FIGURE_4.values(), *(five_errors(scenes(0, scale)) for scale in scales)]
    print_table(
        f"Fig. 4 at 0 dB. The paper does not state its pixels per degree. {PIXELS_PER_DEGREE} is a round value "
        "that comes near its errors, so the agreement rests on that one choice.",
        [(name, *map(percent, errors)) for name, *errors in zip(FIGURE_4, *columns, strict=True)],
        ("error", "paper", *(f"ours, {scale:g} px/deg" for scale in scales)),
    )


def cell_ratios(run):
    """Fig. 5, without the paper's axis of eccentricity, whose data it does not tabulate."""
    counts = np.round(SIDE**2 / 2.0 ** np.arange(-4, 8.1, 0.5)).astype(int)
    complete = counts[counts <= SIDE**2]
    figure, (ax,) = new_figure(size=(7.5, 4.5))
    for snr, colour in zip(SNRS, PALETTE, strict=False):
        signal = scenes(snr)
        least = [signal.error(signal.least_error_gains(n, OUTPUT_SNR), 1 / OUTPUT_SNR) for n in counts]
        white = [signal.error(signal.whitening_gains(n), 1 / OUTPUT_SNR) for n in complete]
        ax.semilogx(SIDE**2 / counts, 100 * np.array(least), color=colour, label=f"{snr} dB, least error")
        ax.semilogx(
            SIDE**2 / complete, 100 * np.array(white), "--", color=colour, label=f"{snr} dB, whitening"
        )
    ax.set(xlabel="Cones per cell", ylabel="Reconstruction error (%)", ylim=(0, 100))
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    run.save(figure, "figure5")


def spectral_stages(run):
    """Fig. 6."""
    frequencies = np.arange(1.0, 101)
    variances, blur = frequencies**-2, gaussian_transfer(frequencies / 200, 0.8)
    stages = (
        "Signal and blur gain",
        "Observed",
        "Encoder gain",
        "Responses",
        "Decoder gain",
        "Reconstruction",
    )
    cases = [(100, 20)] if run.quick else [(100, 20), (100, -10), (10, 20), (10, -10)]
    figure, panels = new_figure(len(cases), 6, (17, 2.6 * len(cases)))
    rows = []
    for row, (n_cells, snr) in enumerate(cases):
        signal = StationarySignal.at_snr(variances, blur, power_ratio(snr))
        original, observed, *coded = shown = panels[6 * row : 6 * row + 6]
        for ax in (original, coded[-1]):
            ax.plot(frequencies, variances, color=PALETTE[1], label="signal")
        original.plot(frequencies, blur, color="black", label="blur gain")
        observed.plot(frequencies, signal.blurred, color=DATA, label="blurred signal")
        for ax, noise in ((observed, signal.input_noise), (coded[1], 1 / OUTPUT_SNR)):
            ax.axhline(noise, color=CHANCE, linestyle=":", label="noise")
        errors = []
        for gains, style in zip(
            both_codes(signal, n_cells), ((WHITENING, "whitening"), (RIVAL, "least error")), strict=True
        ):
            decoder, responses = (
                signal.decoder_gains(gains, 1 / OUTPUT_SNR),
                gains**2 * (signal.blurred + signal.input_noise),
            )
            curves = gains, responses, decoder, decoder**2 * (responses + 1 / OUTPUT_SNR)
            for ax, curve in zip(coded, curves, strict=True):
                ax.plot(frequencies, np.where(gains > 0, curve, np.nan), color=style[0], label=style[1])
            errors.append(percent(signal.error(gains, 1 / OUTPUT_SNR)))
        for ax, stage in zip(shown, stages, strict=True):
            limits = (1e-4, 1e2) if stage.endswith("r gain") else (1e-7, 1e2)
            ax.set(xscale="log", yscale="log", xlim=(1, 100), ylim=limits, title="" if row else stage)
            ax.set_xlabel("Frequency (mode number)" if row == len(cases) - 1 else "")
            ax.minorticks_off()
        original.set_ylabel(f"{n_cells} cells, {snr} dB\nvariance or gain")
        rows.append((n_cells, snr, *errors))
    for ax in panels[:6]:
        legend(ax, loc="lower left")
    run.save(figure, "figure6")
    print_table(
        "Fig. 6. The paper does not state the Gaussian blur's width; we use 0.8 samples. "
        "Its text says that whitening loses nearly 100% with 100 cells at -10 dB, and less with 10.",
        rows,
        ("cells", "input SNR (dB)", "whitening", "least error"),
    )


def resource_costs(retina, snr, patches):
    """The three costs of Fig. S6, as penalties on weights."""
    blur, noise = retina.optics(np.cov(patches.T), snr)
    observed = np.random.default_rng(2).normal(patches @ blur.T, np.sqrt(noise))
    lattice = np.indices((retina.side, retina.side)).reshape(2, -1).T
    return penalties.weight_sparsity(), penalties.response_sparsity(observed), penalties.locality(lattice)


def centred_patches(retina, seed):
    cones, rng = positions_in_degrees(retina.cones), np.random.default_rng(seed)
    patches = signal_samples(retina.prior, retina.covariance, retina.cones, cones, rng)
    return patches - patches.mean(axis=1, keepdims=True)


def constraints(run):
    """Fig. 7 and S6."""
    side, snrs = (3, SNRS[:1]) if run.quick else (10, SNRS)
    retina = Retina(run, side, side**2, 0, 120)
    patches, unseen = centred_patches(retina, 0), centred_patches(retina, 1)
    names = ("none", "weight-sparsity", "response-sparsity", "locality")
    figure, panels = new_figure(len(names), len(snrs), (3.6 * len(snrs), 7))
    rows = []
    for column, snr in enumerate(snrs):
        costs = resource_costs(retina, snr, unseen)
        for ax, name in zip(panels[column :: len(snrs)], names, strict=True):
            result = retina.design(patches, snr, name)
            weights, cells = result["weights"].to_numpy(), central_cells(result)[:: max(1, side**2 // 12)][:5]
            show_fields(ax, np.vstack([weights[cells], result["decoder"].to_numpy().T[cells]]), 5)
            ax.set(title=f"{name}, {snr} dB", ylabel="" if column else "decoder   encoder")
            error, converged = value(result, "reconstruction_error"), bool(value(result, "converged"))
            rows.append(
                (snr, name, f"{error:.8f}", *(cost(weights)(weights)[0] for cost in costs), converged)
            )
    run.save(figure, "figure7")
    print_table(
        f"Fig. 7 and S6, on {side} × {side} cones where the paper has 15 × 15, with patch means removed. Paper: all "
        "have one error, and each is cheapest by its own cost. Response cost is on patches the search did not see.",
        rows,
        (
            "input SNR (dB)",
            "constraint",
            "error",
            "weight cost",
            "response cost",
            "locality cost",
            "converged",
        ),
    )


def draw_adaptation(panels, retina, designs):
    """A column for each light level: the mean profile, one field, and the tiling."""
    for column, (snr, result) in enumerate(designs.items()):
        profile, field, tiling = panels[column :: len(designs)]
        designed_profile(result, ax=profile).set(title=f"{retina.eccentricity}°, {snr} dB", ylim=(-0.3, 1.05))
        show_fields(field, result["weights"].to_numpy()[central_cells(result)[:1]], 1)
        field.set_xlabel(f"{value(result, 'center_size'):.1f} cones in the centre")
        designed_tiling(result, ax=tiling)


def light_adaptation(run):
    """Fig. 8, by the paper's direct method: the optimum nearest to bumps, at fixed total power."""
    sizes, snrs = ((5, 25), (10, 4)) if run.quick else ((15, 225), (35, 45)), light_levels(run)
    retinas = {"780%": Retina(run, *sizes[0], 0, 120), "25%": Retina(run, *sizes[1], 50, 25)}
    figure, panels = new_figure(6, len(snrs), (3.3 * len(snrs), 17))
    rows = []
    for (paper, retina), block in zip(retinas.items(), np.reshape(panels, (2, -1)), strict=True):
        for name, prior in retina.priors().items():
            levels = snrs if name == CENTRED else (snrs[0], snrs[-1])
            designs = {snr: retina.design(prior, snr, "bumps", power="total") for snr in levels}
            if name == CENTRED:
                draw_adaptation(block, retina, designs)
            centres, surrounds = (
                [value(designs[snr], metric) for snr in (20, -10)]
                for metric in ("center_size", "surround_strength")
            )
            changes = "{:.1f} → {:.1f}".format(*centres), "{:.3f} → {:.3f}".format(*surrounds)
            rows.append(
                (f"{retina.eccentricity}°", name, paper, f"{centres[1] / centres[0] - 1:.0%}", *changes)
            )
    run.save(figure, "figure8")
    print_table(
        "Fig. 8, from 20 to -10 dB, with van Hateren's images in place of the paper's. We read its sampling "
        "densities of 120 and 25 'cycle/degree' as cones per degree. It does not say how its blur treats the edge "
        "of a patch, nor whether patch means were removed, which matters greatly. The figure shows that case.",
        rows,
        (
            "eccentricity",
            "statistics",
            "centre growth, paper",
            "ours",
            "cones in the centre",
            "surround depth / peak",
        ),
    )


def main():
    run = start("doi_lewicki_2014", __doc__)
    for draw in (reconstructions, cell_ratios, spectral_stages, constraints, light_adaptation):
        draw(run)


if __name__ == "__main__":
    main()
