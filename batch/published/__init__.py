"""Recompute the published results, and judge each against a tolerance that was fixed beforehand."""
