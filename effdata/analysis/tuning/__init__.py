"""Tuning curves set against the optimal population of Ganguli and Simoncelli 2016."""
