"""Populations of bell-shaped tuning curves for one stimulus variable (Ganguli and Simoncelli 2016)."""
