"""Resampling, goodness of fit and tail fits. Knows nothing of neurons."""
