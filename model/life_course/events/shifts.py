"""Interventions that shift the CRS or BMI of the people whom they reach."""

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Flags, Integers
from kinweight.agents.cohort import NOBODY, Cohort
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
    was_recorded = cohort.reached_at is not None
    for position, draw in draws(parameters.interventions).items():
        entry = parameters.interventions[position]
        if not entry.reaches(cohort.age, year):
            continue
        reached = _reached(cohort, entry, stream(seed, "coverage", cohort.birth_step, draw))
        reached_at = _record_of(cohort, position)
        if not was_recorded and step and entry.reaches(cohort.age - YEARS_PER_STEP, year - YEARS_PER_STEP):
            # A checkpoint of version 1 may lack the record. Then everyone was reached at once.
            reached_at[reached] = age_index(cohort.age) - 1
        first_time = reached & (reached_at == NOBODY)
        reached_at[first_time] = age_index(cohort.age)
        if entry.crs_shift:
            cohort.crs[first_time] += entry.crs_shift
        if entry.bmi_shift:
            cohort.add_to_bmi(
                np.where(first_time if entry.lasting else reached, entry.bmi_shift, 0.0), entry.lasting
            )


def _record_of(cohort: Cohort, position: int) -> Integers:
    known = np.empty((0, len(cohort)), np.int8) if cohort.reached_at is None else cohort.reached_at
    if len(known) <= position:
        known = np.vstack([known, np.full((position + 1 - len(known), len(cohort)), NOBODY, np.int8)])
    cohort.reached_at = known
    return np.asarray(known[position])


def _reached(cohort: Cohort, entry: Intervention, rng: np.random.Generator) -> Flags:
    reached = cohort.alive
    if entry.group != "all":
        reached = reached & (cohort.upper == (entry.group == "upper"))
    if entry.sex != "all":
        reached = reached & (cohort.female == (entry.sex == "female"))
    return reached if entry.coverage == 1 else reached & (rng.random(len(cohort)) < entry.coverage)
