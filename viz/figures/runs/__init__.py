"""Figures of one run of a model."""
