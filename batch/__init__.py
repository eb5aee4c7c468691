"""Scenarios, many runs, and their files."""

from kinweight.batch.checkpoints import load_checkpoint, save_checkpoint
from kinweight.batch.runs import Run, run_scenario
from kinweight.batch.scenarios import Scenario, load_scenario

__all__ = ["Run", "Scenario", "load_checkpoint", "load_scenario", "run_scenario", "save_checkpoint"]
