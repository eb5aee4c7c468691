"""Interventions that shift the CRS or BMI of the people whom they reach."""

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Flags, Floats
from kinweight.agents.cohort import NOBODY, Cohort
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def intervene(society: Society, now: Moment) -> None:
    for cohort in society.cohorts if now.parameters.interventions else ():
        _fade_household_shifts(cohort, now)
        apply_shifts(cohort, now)


def _fade_household_shifts(cohort: Cohort, now: Moment) -> None:
    """Whether a person was reached or has inherited the shift, it fades at the same pace."""
    for position, entry, _ in now.parameters.shifts:
        if entry.crs_shift and entry.fade and cohort.crs_changes is not None:
            change = cohort.crs_change(position)
            lost = change * (1 - entry.left_after(YEARS_PER_STEP)) * cohort.alive
            cohort.crs -= lost
            change -= lost


def apply_shifts(cohort: Cohort, now: Moment) -> None:
    """Bring one cohort up to date with the interventions, at its present age."""
    if cohort.passing_shift is not None:
        cohort.passing_shift[cohort.alive] = 0
    shifts = now.parameters.shifts
    reaching = {
        position for position, entry, _ in shifts if now.applies(entry) and entry.includes(cohort.age)
    }
    bmi = (
        cohort.bmi() if any(entry.from_bmi for position, entry, _ in shifts if position in reaching) else None
    )
    for position, entry, draw in shifts:
        reached = np.zeros(len(cohort), np.bool_)
        if position in reaching:
            reached = covered_by(cohort, entry, now.stream("coverage", cohort.birth_step, draw))
            reached = _take_on(cohort, position, entry, reached, bmi, entry.applies_in(now.year))
        if entry.bmi_shift and entry.fade and cohort.reached_at is not None:
            reached_at = cohort.reached_by(position)
            left = entry.left_after(YEARS_PER_STEP * (age_index(cohort.age) - reached_at.astype(np.float64)))
            holding = cohort.alive & (reached_at != NOBODY) if entry.lasting else reached
            cohort.add_to("passing_shift", entry.bmi_shift * left * holding)
        elif entry.bmi_shift and not entry.lasting and position in reaching:
            cohort.add_to("passing_shift", np.where(reached, entry.bmi_shift, 0.0))


def _take_on(
    cohort: Cohort, position: int, entry: Intervention, covered: Flags, bmi: Floats | None, is_open: bool
) -> Flags:
    """Returns who is reached now. Just before its end an entry is no longer open, and changes nobody for life."""
    reached_at = cohort.reached_by(position)
    new = covered & (reached_at == NOBODY)
    if bmi is not None and entry.from_bmi:
        new &= bmi >= entry.from_bmi
    if is_open or not entry.lasting:
        reached_at[new] = age_index(cohort.age)
    if is_open and entry.crs_shift:
        cohort.crs[new] += entry.crs_shift
        cohort.crs_change(position)[new] += entry.crs_shift
    if is_open and entry.bmi_shift and entry.lasting and not entry.fade:
        cohort.add_to("lasting_change", np.where(new, entry.bmi_shift, 0.0))
    return np.asarray(covered & (reached_at != NOBODY))


def covered_by(cohort: Cohort, entry: Intervention, rng: np.random.Generator) -> Flags:
    covered = cohort.alive
    if entry.group != "all":
        levels = cohort.classes.levels(entry.group)
        covered = covered & (cohort.level >= levels.start) & (cohort.level < levels.stop)
    if entry.sex != "all":
        covered = covered & (cohort.female == (entry.sex == "female"))
    return covered if entry.coverage == 1 else covered & (rng.random(len(cohort)) < entry.coverage)
