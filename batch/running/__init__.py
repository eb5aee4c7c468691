"""Scenarios, and running them: once, in replicate, or on many cores."""
