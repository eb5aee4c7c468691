"""Interventions that shift the CRS or BMI of the people whom they reach."""

import numpy as np

from kinweight.agents.ages import PEER_AGE, YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Flags, Integers
from kinweight.agents.cohort import NOBODY, Cohort
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.identity import draws
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import stream


def apply_shifts(cohort: Cohort, parameters: LifeCourseParameters, seed: int) -> None:
    """Bring one cohort up to date with the interventions, at its present age."""
    step = cohort.birth_step + age_index(cohort.age)
    year = parameters.year_of(step)
    if cohort.passing_shift is not None:
        cohort.passing_shift[cohort.alive] = 0
    was_recorded = cohort.reached_at is not None
    entries = {
        position: (parameters.interventions[position], draw)
        for position, draw in draws(parameters.interventions).items()
    }
    selecting = any(entry.from_bmi and entry.reaches(cohort.age, year) for entry, _ in entries.values())
    bmi = cohort.bmi() if selecting else None
    for position, (entry, draw) in entries.items():
        reached = np.zeros(len(cohort), np.bool_)
        if entry.reaches(cohort.age, year):
            reached = _reached(cohort, entry, stream(seed, "coverage", cohort.birth_step, draw))
            reached_at = _record_of(cohort, position)
            if (
                not was_recorded
                and step
                and entry.reaches(cohort.age - YEARS_PER_STEP, year - YEARS_PER_STEP)
            ):
                # A checkpoint of version 1 may lack the record. Then everyone was reached at once.
                reached_at[reached] = age_index(cohort.age) - 1
            if bmi is not None and entry.from_bmi:
                reached = reached & ((bmi >= entry.from_bmi) | (reached_at != NOBODY))
            first_time = reached & (reached_at == NOBODY)
            reached_at[first_time] = age_index(cohort.age)
            if entry.crs_shift:
                cohort.crs[first_time] += entry.crs_shift
            if entry.bmi_shift and not entry.fade:
                cohort.add_to_bmi(
                    np.where(first_time if entry.lasting else reached, entry.bmi_shift, 0.0), entry.lasting
                )
        if entry.fade and cohort.reached_at is not None:
            _fade(cohort, entry, _record_of(cohort, position), reached, parameters.parental_weight)


def _fade(
    cohort: Cohort, entry: Intervention, reached_at: Integers, reached_now: Flags, parental_weight: float
) -> None:
    """After t years, (1 - fade)^t of a shift is left."""
    ever = cohort.alive & (reached_at != NOBODY)
    steps = np.where(ever, age_index(cohort.age) - reached_at, 0)
    left, left_before = (
        (1 - entry.fade) ** (YEARS_PER_STEP * np.maximum(count, 0.0)) for count in (steps, steps - 1)
    )
    if entry.bmi_shift:
        cohort.add_to_bmi(entry.bmi_shift * left * (ever if entry.lasting else reached_now), lasting=False)
    # Peers have already taken their part of a shift from childhood.
    kept = np.where((reached_at < age_index(PEER_AGE)) & (cohort.age >= PEER_AGE), parental_weight, 1)
    cohort.crs += entry.crs_shift * kept * (left - left_before)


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
