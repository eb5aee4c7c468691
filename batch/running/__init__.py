"""Run scenarios: once, in replicate, or on many cores."""
