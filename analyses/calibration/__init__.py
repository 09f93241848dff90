"""Do 95% intervals cover 95% of the time, and 5% tests reject 5% of the time? Checked on simulated data."""
