"""Codes of least reconstruction error, put to use: design a population, or send an image through one."""
