"""What every layer shares: errors, limits, provenance and the shape of a result."""
