"""Resemblance between relatives, and in one person over time, measured in the simulated pedigree."""
