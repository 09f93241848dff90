"""The covariance of 706 cones from images: by FFT, against drawing the 6.2 million patches of Doi et al. 2012.

Uses the van Hateren scenes in EFFDATA_DATA_DIR. Patches are timed on a part, from images that are already
blurred and compressed, and scaled up; the FFT's time includes reading and preparing the images.
"""

import numpy as np
import xarray as xr

from analyses.common import data_path
from benchmarks.common import cpu_seconds, show
from effdata.environment import input_covariance
from effdata.environment.autocorrelation import FrontEnd
from effdata.environment.images import read_image

CONES = 706
SPACING = 4  # pixels of 1 arcmin, as at about 30 degrees from the fovea
PAPER_PATCHES = 6_200_000
TIMED_PATCHES = 120_000


def mosaic(rng):
    """Rows and columns of a jittered mosaic, on whole pixels so that patches need no interpolation."""
    side = int(np.ceil(np.sqrt(CONES)))
    lattice = SPACING * np.array(np.divmod(np.arange(CONES), side))
    return lattice + rng.integers(3, size=lattice.shape)


def patch_covariance(responses, rows, columns, count, rng):
    products, total = np.zeros((CONES, CONES)), np.zeros(CONES)
    for response in responses:
        height, width = response.shape
        top = rng.integers(height - rows.max(), size=count // len(responses))
        left = rng.integers(width - columns.max(), size=top.size)
        for corners in np.array_split(np.sort(top * width + left), max(1, top.size // 1000)):
            patches = response.take(corners[:, None] + (rows * width + columns))
            products += patches.T @ patches
            total += patches.sum(axis=0)
    return products / count - np.outer(total, total) / count**2


def main():
    rng = np.random.default_rng(0)
    folder = data_path("images")
    rows, columns = mosaic(rng)
    cones = xr.Dataset({"input_x": ("input", columns / 60), "input_y": ("input", -rows / 60)})
    spec = f"images:{folder},eccentricity=30,aperture=0"
    eye = FrontEnd(pixels_per_degree=60, aperture=0, eccentricity=30, nonlinearity=True)
    responses = [eye.respond(read_image(path)) for path in sorted(folder.glob("*.iml"))]
    estimates, draws = [], []
    by_fft = cpu_seconds(lambda: estimates.append(input_covariance(spec, cones)), repeats=2)
    part = cpu_seconds(
        lambda: draws.append(patch_covariance(responses, rows, columns, TIMED_PATCHES, rng)), 6
    )
    by_patches = part * PAPER_PATCHES / TIMED_PATCHES
    detail = f"{by_fft:.1f} s against {by_patches:.0f} s, {len(responses)} images"
    show(
        "Image covariance, against 6.2 million patches", by_patches / by_fft, "×", at_least=20, detail=detail
    )

    compare(estimates[0], draws, rows, columns)


def compare(estimate, draws, rows, columns):
    """Patches differ by place as well as offset (the mosaic's top row sees more sky), so both are shown."""
    offsets = (rows[:, None] - rows) * (2 * columns.max() + 1) + columns[:, None] - columns
    same = np.unique(np.abs(offsets), return_inverse=True)[1].ravel()
    by_offset = [(np.bincount(same, draw.ravel()) / np.bincount(same))[same] for draw in draws]
    exact = estimate.matrix.ravel()
    for what, matrices in (
        ("averaged by offset", by_offset),
        ("entry by entry", [draw.ravel() for draw in draws]),
    ):
        difference = np.sqrt(np.mean((np.array(matrices) - exact) ** 2) / np.mean(exact**2))
        error = np.sqrt(np.var(matrices, axis=0, ddof=1).mean() / np.mean(exact**2))
        detail = f"sampling error of {TIMED_PATCHES:,} patches: {error:.2%}"
        show(f"Its root-mean-square difference from patches, {what}", 100 * difference, "%", detail=detail)
    left_out = [estimate.reweighted(1 - one).ravel() for one in np.eye(estimate.n_units)]
    error = np.sqrt((estimate.n_units - 1) * np.var(left_out, axis=0).mean() / np.mean(exact**2))
    show("Its sampling error from the choice of images", 100 * error, "%", detail="jackknife")


if __name__ == "__main__":
    main()
