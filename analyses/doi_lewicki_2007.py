"""Doi and Lewicki 2007: two-dimensional solutions, retinal fields and reconstructions (Fig. 3 to 6)."""

import numpy as np
from matplotlib.patches import Ellipse

from analyses.common import data_path, new_figure, print_table, start
from effdata.analysis.robust.blur import blur_matrix
from effdata.analysis.robust.design import design_connectivity
from effdata.analysis.robust.inputs import input_layout
from effdata.core.record import Record
from effdata.core.results import summary
from effdata.core.wording import percent
from effdata.environment import input_covariance
from effdata.environment.images import read_image
from effdata.environment.optics import cone_response
from effdata.plots.robust import designed_profile, designed_tiling
from effdata.plots.style import CHANCE, DATA, OPTIMUM, PALETTE, legend
from effdata.theory.linear.channel import input_noise
from effdata.theory.robust.choice import choose_code
from effdata.theory.robust.codes import blurred_covariance, signal_modes
from effdata.theory.robust.errors import wiener_decoder

SNRS = (20, 10, 0, -10)
OUTPUT_SNR = 10.0  # as a ratio, which is also 10 dB
CENTRED = "images, patch means removed"
PHOTOGRAPH = "images/imk01151.iml"


class Retina:
    """A square of cones, one to each pixel of the natural images, behind the eye's optics."""

    def __init__(self, run, side, n_cells, eccentricity, cones_per_degree):
        self.side, self.n_cells, self.eccentricity = side, n_cells, eccentricity
        images = data_path(PHOTOGRAPH if run.quick else "images")
        self.prior = f"images:{images},pixels_per_degree={cones_per_degree}"
        self.cones = input_layout(self.prior, side, cones_per_degree, None, Record())
        self.covariance = input_covariance(self.prior, self.cones)

    def priors(self):
        """Three readings of the papers' image statistics, which leave open what becomes of a patch's mean."""
        centring = np.eye(self.side**2) - 1 / self.side**2
        return {
            "images": self.covariance,
            CENTRED: centring @ self.covariance.matrix @ centring,
            "1/f² model": "natural-images",
        }

    def design(self, prior, input_snr, constraint, power="per-cell"):
        return design_connectivity(
            prior,
            n_cells=self.n_cells,
            like=self.cones,
            eccentricity=self.eccentricity,
            input_snr=input_snr,
            constraint=constraint,
            power=power,
        )

    def optics(self, covariance, input_snr):
        """The blur matrix and the input noise."""
        blur = blur_matrix(f"eye:{self.eccentricity}", self.cones)
        return blur, input_noise(blurred_covariance(covariance, blur), input_snr)

    def observed_error(self, prior, input_snr):
        covariance = input_covariance(prior, self.cones).matrix
        blur, noise = self.optics(covariance, input_snr)
        missed = np.trace(blurred_covariance(covariance, np.eye(len(blur)) - blur)) + len(blur) * noise
        return missed / np.trace(covariance)


def light_levels(run):
    """Input SNRs in dB."""
    return SNRS[::3] if run.quick else SNRS


def value(result, metric):
    return float(summary(result).loc[metric, "value"])


def central_cells(result):
    offsets = [result[f"peak_{axis}"] - result[f"input_{axis}"].mean() for axis in "xy"]
    return np.argsort(np.hypot(*offsets).to_numpy(), kind="stable")


def show_fields(ax, fields, columns):
    """Square fields side by side, each on its own scale, with zero at mid grey."""
    side = round(fields.shape[1] ** 0.5)
    tiles = (fields / np.abs(fields).max(axis=1, keepdims=True)).reshape(-1, side, side)
    tiles = np.pad(tiles, ((0, 0), (0, 1), (0, 1)), constant_values=np.nan)
    ax.imshow(
        np.vstack([np.hstack(row) for row in tiles.reshape(-1, columns, side + 1, side + 1)]),
        "gray",
        vmin=-1,
        vmax=1,
    )
    ax.set(xticks=[], yticks=[], frame_on=False)


def photograph(block):
    """Cone responses to one scene, averaged over blocks of pixels."""
    image = read_image(data_path(PHOTOGRAPH))
    rows, columns = (size // block for size in image.shape)
    return cone_response(
        image[: rows * block, : columns * block].reshape(rows, block, columns, block).mean((1, 3))
    )


def draw_ellipse(ax, covariance, colour, label):
    variances, axes = np.linalg.eigh(covariance)
    width, height = 2 * np.sqrt(np.maximum(variances[::-1], 0))
    angle = np.degrees(np.arctan2(axes[1, 1], axes[0, 1]))
    ax.add_patch(Ellipse((0, 0), width, height, angle=angle, fill=False, color=colour, label=label))


def two_dimensions(run):
    """Fig. 3, and the paper's closed forms (eq. 22, 23 and 26) beside water-filling."""
    variances, axes = np.array([1.87, 0.13]), np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    covariance = axes * variances @ axes.T
    cases = [(np.array([1, minor]), snr) for minor in (1, 0.1) for snr in light_levels(run)]
    figure, panels = new_figure(2, len(cases) // 2, (1.4 * len(cases), 6))
    rows = []
    for ax, (attenuation, snr) in zip(panels, cases, strict=True):
        blur = axes * np.sqrt(attenuation) @ axes.T
        noise = input_noise(blurred_covariance(covariance, blur), snr)
        modes = signal_modes(covariance, noise, blur)
        code = modes.encoder(2, OUTPUT_SNR), modes.power(2, OUTPUT_SNR)
        weights = choose_code(*code, np.eye(2), None, equal_power=True).weights
        decoder = wiener_decoder(weights, covariance, noise, 1 / OUTPUT_SNR, blur)
        draw_ellipse(ax, covariance, CHANCE, "Signal")
        draw_ellipse(ax, decoder @ weights @ blur @ covariance, DATA, "Reconstruction")
        for field, label in zip(weights, ("Filters", None), strict=True):
            ax.plot(*np.outer(field, [0, 1]), color=OPTIMUM, linewidth=3, label=label)
        ax.set(xlim=(-1.7, 1.7), ylim=(-1.7, 1.7), aspect="equal", xlabel="Input 1", ylabel="Input 2")
        ax.set_title(f"{snr} dB, {'no blur' if attenuation[1] == 1 else 'blur'}")

        psi = variances**2 * attenuation / (attenuation * variances + noise)
        critical = (np.sqrt(psi[0] / psi[1]) - 1) / 2
        same = critical > OUTPUT_SNR
        coding = (
            psi[0] / (2 * OUTPUT_SNR + 1) + psi[1] if same else np.sqrt(psi).sum() ** 2 / (2 * OUTPUT_SNR + 2)
        )
        paper, ours = (2 - psi.sum() + coding) / 2, modes.least_error(2, OUTPUT_SNR).total
        rows.append(
            (ax.get_title(), f"{paper:.8f}", f"{ours:.8f}", float(critical), same, np.allclose(*weights))
        )
    legend(panels[3], loc="upper left")
    run.save(figure, "figure3")
    header = (
        "case",
        "error, paper's formula",
        "ours",
        "critical SNR",
        "cells identical, paper's rule",
        "ours",
    )
    print_table(
        "Fig. 3. The paper does not state the signal's variances; we use 1.87 and 0.13.", rows, header
    )


def retinal_fields(run, retina, number):
    """Fig. 4 or 5: fields of least wiring length at each input SNR."""
    designs = {snr: retina.design(retina.covariance, snr, "wiring-length") for snr in light_levels(run)}
    figure, panels = new_figure(4, len(designs), (3.3 * len(designs), 12))
    for column, (snr, result) in enumerate(designs.items()):
        profile, examples, tiling, spectrum = panels[column :: len(designs)]
        weights = result["weights"].to_numpy()[central_cells(result)]
        designed_profile(result, ax=profile).set(title=f"{snr} dB", ylim=(-0.3, 1.05))
        show_fields(examples, weights[:6], 3)
        designed_tiling(result, ax=tiling)
        gain = np.abs(np.fft.rfft(weights[:6].reshape(6, retina.side, -1).sum(axis=1), 128)).mean(axis=0)
        spectrum.semilogx(np.fft.rfftfreq(128)[1:], gain[1:] / gain.max(), color=PALETTE[2])
        spectrum.set(
            xlabel="Frequency (cycles per cone)", ylabel="Gain (share of the largest)", ylim=(0, 1.05)
        )
    run.save(figure, f"figure{number}")
    measures = ("center_size", "surround_strength", "reconstruction_error")
    print_table(
        f"Fig. {number}: {retina.side} × {retina.side} cones, {retina.n_cells} cells, {retina.eccentricity}°. "
        "Paper: as SNR falls the centre grows and the surround fades, less so at 40°; it gives no figures.",
        [
            (snr, *(value(result, one) for one in measures), bool(value(result, "converged")))
            for snr, result in designs.items()
        ],
        ("input SNR (dB)", "cones in the centre", "surround depth / peak", "error", "converged"),
    )
    return designs


def reconstruct(retina, result, snr, image, rng):
    """The observation and the reconstruction of an image, patch by patch, and their expected errors."""
    side, (blur, noise) = retina.side, retina.optics(retina.covariance.matrix, snr)
    across = len(image) // side
    patches = image.reshape(across, side, across, side).swapaxes(1, 2).reshape(-1, side**2)
    observed = patches @ blur.T + rng.normal(0, np.sqrt(noise), patches.shape)
    responses = rng.normal(observed @ result["weights"].to_numpy().T, OUTPUT_SNR**-0.5)
    estimates = observed, responses @ result["decoder"].to_numpy().T
    images = [
        one.reshape(across, across, side, side).swapaxes(1, 2).reshape(image.shape) for one in estimates
    ]
    return images, (retina.observed_error(retina.covariance, snr), value(result, "reconstruction_error"))


def reconstructions(run, populations):
    """Fig. 6."""
    image = photograph(1)[400:610, 600:810]
    image = image - 0.5  # the cones' median response
    figure, panels = new_figure(2, 5, (13, 5.8))
    rng = np.random.default_rng(0)
    for row, (retina, designs) in enumerate(populations):
        shown = {f"Original, {retina.eccentricity}°": image}
        for snr in (20, -10):
            images, errors = reconstruct(retina, designs[snr], snr, image, rng)
            for stage, picture, error in zip(("observed", "decoded"), images, errors, strict=True):
                shown[f"{snr} dB, {stage}: {percent(error)}"] = picture
        for ax, (title, picture) in zip(panels[5 * row :], shown.items(), strict=False):
            ax.imshow(picture, "gray", vmin=image.min(), vmax=image.max())
            ax.set_title(title, fontsize="medium")
            ax.set_axis_off()
    run.save(figure, "figure6")
    retina, rows = populations[-1][0], [("paper", "30.5%", "34.8%")]
    for name, prior in retina.priors().items():
        decoded = value(retina.design(prior, 20, "none"), "reconstruction_error")
        rows.append((f"ours, {name}", percent(retina.observed_error(prior, 20)), percent(decoded)))
    print_table(
        "Fig. 6 at 40° and 20 dB, the case that the paper's text gives. It depends on the image statistics.",
        rows,
        ("error", "observed", "decoded"),
    )


def main():
    run = start("doi_lewicki_2007", __doc__)
    two_dimensions(run)
    print(
        "\nThe paper states neither its cone densities nor how its blur matrix treats the edge of a patch. We take "
        "120 cones per degree at the fovea and 25 at 40°, the authors' 2014 values for 0° and 50°. Its images are "
        "not ours: we use van Hateren's, one pixel to a cone."
    )
    sizes = ((5, 25), (10, 6)) if run.quick else ((15, 225), (35, 53))
    fovea, periphery = Retina(run, *sizes[0], 0, 120), Retina(run, *sizes[1], 40, 25)
    reconstructions(
        run,
        [
            (fovea, retinal_fields(run, fovea, 4)),
            (periphery, retinal_fields(run, periphery, 5)),
        ],
    )


if __name__ == "__main__":
    main()
