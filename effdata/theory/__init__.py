"""The papers' mathematics, on numpy arrays."""
