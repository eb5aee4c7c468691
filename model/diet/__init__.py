"""Models that are systems of differential equations."""
