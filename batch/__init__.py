"""Scenarios, many runs, and their files."""

from kinweight.batch.calibration.calibrate import calibrate
from kinweight.batch.calibration.findings import Calibration
from kinweight.batch.data.birth_data import load_birth_data
from kinweight.batch.data.table import Reading
from kinweight.batch.families.resemblance import Families, measure_families
from kinweight.batch.files.checkpoints import load_checkpoint, save_checkpoint
from kinweight.batch.fitting.estimates import Estimate, estimate_fertility, estimate_mating
from kinweight.batch.fitting.survey import SurveyFit, fit_prevalence, fit_survey
from kinweight.batch.published.everything import Reproduction, reproduce
from kinweight.batch.questions.comparison import Comparison, compare
from kinweight.batch.questions.explanation import Explanation, explain
from kinweight.batch.questions.momentum import Momentum, measure_momentum
from kinweight.batch.running.runs import Run, run_scenario
from kinweight.batch.running.scenario_files import load_scenario
from kinweight.batch.running.scenarios import Scenario
from kinweight.batch.sweeps.analysis import SweepResult, open_sweep
from kinweight.batch.sweeps.running import run_sweep
from kinweight.batch.sweeps.spec import Sweep, load_sweep

__all__ = [
    "Calibration",
    "Comparison",
    "Estimate",
    "Explanation",
    "Families",
    "Momentum",
    "Reading",
    "Reproduction",
    "Run",
    "Scenario",
    "SurveyFit",
    "Sweep",
    "SweepResult",
    "calibrate",
    "compare",
    "estimate_fertility",
    "estimate_mating",
    "explain",
    "fit_prevalence",
    "fit_survey",
    "load_birth_data",
    "load_checkpoint",
    "load_scenario",
    "load_sweep",
    "measure_families",
    "measure_momentum",
    "open_sweep",
    "reproduce",
    "run_scenario",
    "run_sweep",
    "save_checkpoint",
]
