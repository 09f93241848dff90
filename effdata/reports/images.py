"""Figures as the bytes of PNG, SVG and PDF files."""

import io
import warnings
from dataclasses import dataclass

import matplotlib
import numpy as np
import PIL.Image
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

from effdata.plots.catalogue import FIGURES
from effdata.plots.figure import FigureSpec

DPI = 150
EDITABLE_TEXT = {"svg.fonttype": "none", "svg.hashsalt": "effdata", "pdf.fonttype": 42}
NO_LAYOUT = {"figure.autolayout": False, "figure.constrained_layout.use": False}
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Image:
    """One drawn figure."""

    name: str
    inches: float  # its width
    png: bytes
    vector: bytes

    @property
    def spec(self) -> FigureSpec:
        return FIGURES[self.name]


def drawn(spec: FigureSpec, result: xr.Dataset, vector: str) -> Image:
    """Draw a figure of `result` as a PNG and in the format `vector`."""
    png, other = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(EDITABLE_TEXT | NO_LAYOUT), warnings.catch_warnings():  # type: ignore[arg-type]
        # A label in a script that the font lacks shows as boxes in the PNG, and stays text in the SVG.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = spec.render(result)
        if result.attrs["simulated"]:
            figure.supxlabel("simulated data", x=0.995, ha="right", fontsize="x-small", color="#555555")
        figure.set_dpi(DPI)
        canvas = FigureCanvasAgg(figure)
        if (engine := figure.get_layout_engine()) is not None:
            engine.execute(figure)
        figure.set_layout_engine(None)  # with any engine, even "none", each save would draw the figure twice
        canvas.draw()
        pixels = PIL.Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        pixels.save(png, "png", dpi=(DPI, DPI), compress_level=3)  # as small as savefig's, in half the time
        figure.savefig(other, format=vector, dpi=2 * DPI, metadata=UNDATED[vector])
    return Image(spec.name, figure.get_figwidth(), png.getvalue(), other.getvalue())
