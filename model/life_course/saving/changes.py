"""Changes that are made to a run while it is under way."""

from __future__ import annotations

from typing import Any

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.timing import felt_on_arrival, overriding
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.errors import InputError


def changed_parameters(before: LifeCourseParameters, step: int, **changes: Any) -> LifeCourseParameters:
    """Parameters that describe the whole run: as it was up to this step, and with the changes from the next."""
    year = before.year_of(step)
    limits = {name: changes.pop(name) for name in ("steps", "max_population") if name in changes}
    added = before.replaced(interventions=changes.pop("interventions", ())).interventions
    if any(entry.from_year <= year for entry in added):
        raise InputError(f"interventions: a new one must start after {year}, which the run has reached.")
    interventions = before.interventions + added
    if changes:
        rules = before.checked_rules(changes)
        change = Intervention(from_year=year + YEARS_PER_STEP, parameters=rules)
        for part in felt_on_arrival(change, before.projection != "none"):
            interventions = overriding(interventions, part)
    parameters = before.replaced(**limits, interventions=interventions)
    if parameters.steps < step:
        raise InputError(f"steps cannot be {parameters.steps}: the run is at step {step}.")
    return parameters
