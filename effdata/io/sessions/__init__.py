"""From spikes or traces that run through a session to responses."""
