"""Analyses of threshold populations: score, design and infer."""
