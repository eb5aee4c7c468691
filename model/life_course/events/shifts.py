"""Interventions that shift the CRS or BMI of the people whom they reach."""

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Flags
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.coverage import draws
from kinweight.model.life_course.interventions import Intervention
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import stream


def apply_shifts(cohort: Cohort, parameters: LifeCourseParameters, seed: int) -> None:
    """Bring one cohort up to date with the interventions, at its present age."""
    step = cohort.birth_step + age_index(cohort.age)
    year = parameters.year_of(step)
    if cohort.passing_shift is not None:
        cohort.passing_shift[cohort.alive] = 0
    for position, draw in draws(parameters.interventions).items():
        entry = parameters.interventions[position]
        if not entry.reaches(cohort.age, year):
            continue
        reached = _reached(cohort, entry, stream(seed, "coverage", cohort.birth_step, draw))
        # Years and ages are both unbroken ranges, so one step back tells whether this is the first time.
        first_time = step == 0 or not entry.reaches(cohort.age - YEARS_PER_STEP, year - YEARS_PER_STEP)
        if first_time:
            cohort.crs[reached] += entry.crs_shift
        if entry.bmi_shift and (first_time or not entry.lasting):
            cohort.add_to_bmi(np.where(reached, entry.bmi_shift, 0.0), entry.lasting)


def _reached(cohort: Cohort, entry: Intervention, rng: np.random.Generator) -> Flags:
    reached = (
        cohort.alive if entry.group == "all" else cohort.alive & (cohort.upper == (entry.group == "upper"))
    )
    return reached if entry.coverage == 1 else reached & (rng.random(len(cohort)) < entry.coverage)
