"""Changes that take effect part of the way through a run: what one is, which it is, and when it acts."""
