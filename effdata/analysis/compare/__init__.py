"""Differences in efficiency between recordings, levels of a column or priors, and adaptation to a prior."""

from effdata.analysis.compare.run import compare

__all__ = ["compare"]
