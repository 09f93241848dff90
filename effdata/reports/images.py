"""Figures as the bytes of PNG, SVG and PDF files."""

import io
import warnings
from dataclasses import dataclass

import matplotlib
import xarray as xr

from effdata.plots.figure import FigureSpec

DPI = 150
EDITABLE_TEXT = {"svg.fonttype": "none", "svg.hashsalt": "effdata", "pdf.fonttype": 42}
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Image:
    """One drawn figure."""

    spec: FigureSpec
    inches: float  # its width
    png: bytes
    vector: bytes


def drawn(spec: FigureSpec, result: xr.Dataset, vector: str) -> Image:
    """Draw one figure of `result` as a PNG and in the format `vector`."""
    png, other = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context(EDITABLE_TEXT), warnings.catch_warnings():  # type: ignore[arg-type]
        # A label in a script that the font lacks shows as boxes in the PNG, and stays text in the SVG.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = spec.render(result)
        if result.attrs["simulated"]:
            figure.supxlabel("simulated data", x=0.995, ha="right", fontsize="x-small", color="#555555")
        figure.savefig(png, format="png", dpi=DPI)
        figure.set_layout_engine("none")  # the layout is settled, and is the slow part
        figure.savefig(other, format=vector, dpi=2 * DPI, metadata=UNDATED[vector])
    return Image(spec, figure.get_figwidth(), png.getvalue(), other.getvalue())
