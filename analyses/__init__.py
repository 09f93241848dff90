"""The papers' results beside ours, the real datasets, and the calibration of every interval and test."""
