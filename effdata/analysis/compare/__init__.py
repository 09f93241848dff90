"""Differences in efficiency between recordings, between levels of a column, or between priors."""

from effdata.analysis.compare.differences import compare

__all__ = ["compare"]
