"""Codes of least reconstruction error, put to use: design a population, or send an image through one."""

from effdata.analysis.robust.design import design_connectivity
from effdata.analysis.robust.image import reconstruct_image

__all__ = ["design_connectivity", "reconstruct_image"]
