"""A scenario's families beside real ones."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from kinweight.batch.families.kin import Kin
from kinweight.batch.families.measures import MEASURES
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.shared.errors import InputError

# Founders have no parents, so it takes this long for many cousins to reach adulthood.
FEWEST_STEPS = 16


@dataclass(frozen=True)
class Families:
    """`table` has `measure`, `simulated`, `low`, `high`, `real` and `source`. A measure that nobody has is empty."""

    scenario: Scenario
    table: pd.DataFrame


def real_values() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("real.csv"), index_col="measure")


def long_enough(scenario: Scenario) -> Scenario:
    if scenario.model != LifeCourseModel.name:
        raise InputError(f"families are measured in the life-course model, not in {scenario.model}.")
    return scenario.with_parameters(steps=max(scenario.checked_parameters().steps, FEWEST_STEPS))


def measure_families(scenario: Scenario | LifeCourseModel | None = None) -> Families:
    """Run a scenario once, at its central values, and measure its pedigree. A model is taken as it stands."""
    if isinstance(scenario, LifeCourseModel):
        model, measured = scenario, Scenario.of(scenario)
    else:
        measured = replace(long_enough(scenario or Scenario()), replicates=1)
        model = whole_run(measured, record_history=True)
    kin = Kin(model.records())
    rows = [(name, *measure.with_interval(kin)) for name, measure in MEASURES.items()]
    table = pd.DataFrame(rows, columns=["measure", "simulated", "low", "high"])
    return Families(measured, table.join(real_values()[["real", "source"]], on="measure"))
