"""Dataset and environment in, result out: one module per question."""
