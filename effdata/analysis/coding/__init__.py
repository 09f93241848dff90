"""Capacity and Fisher information: scores of a population that need no particular shape of curve."""

from effdata.analysis.coding.prepare import code_of

__all__ = ["code_of"]
