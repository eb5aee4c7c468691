"""Mechanisms that Kinweight adds to the published life-course model. Each is off by default."""
