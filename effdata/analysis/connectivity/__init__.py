"""Analyses of a matrix of weights from inputs to cells."""
