"""Exponents of density, width and gain from a likelihood for the whole population, with no fit per cell."""
