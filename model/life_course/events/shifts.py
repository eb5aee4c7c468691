"""Interventions that shift the CRS or BMI of the people whom they reach."""

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Flags, Floats
from kinweight.agents.cohort import NOBODY, Cohort
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.own_units import bmi_for_each_kcal, shares_by_step
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def intervene(society: Society, now: Moment) -> None:
    for cohort in society.cohorts if now.parameters.interventions else ():
        _fade_household_shifts(cohort, now)
        apply_shifts(cohort, now)


def _fade_household_shifts(cohort: Cohort, now: Moment) -> None:
    """Whether a person was reached or has inherited the shift, it fades at the same pace."""
    for position, entry, _ in now.shifts:
        if entry.crs_shift and entry.fade and cohort.crs_changes is not None:
            change = cohort.crs_change(position)
            lost = change * (1 - entry.left_after(YEARS_PER_STEP)) * cohort.alive
            cohort.crs -= lost
            change -= lost


def apply_shifts(cohort: Cohort, now: Moment) -> None:
    """Bring one cohort up to date with the interventions, at its present age."""
    if cohort.passing_shift is not None:
        cohort.passing_shift[cohort.alive] = 0
    # Just before a step, the means of the five years that end there still hold.
    if cohort.averaged_shifts is not None and not now.just_before:
        cohort.averaged_shifts = cohort.averaged_shifts * ~cohort.alive
    cohort.policy_accounts, shifts = None, now.shifts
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
            if now.diseases:
                _charge(cohort, position, entry, reached, [k for k, _, other in shifts if other == draw])
        if cohort.reached_at is None or not (entry.lasting or position in reaching):
            continue
        reached_at = cohort.reached_by(position)
        holding = cohort.alive & (reached_at != NOBODY) if entry.lasting else reached
        if entry.is_averaged:
            if not now.just_before and holding.any():
                _add_average(cohort, entry, holding * _share_now(cohort, position, entry)[1])
        elif entry.bmi_shift and entry.fade:
            left = entry.left_after(YEARS_PER_STEP * (age_index(cohort.age) - reached_at.astype(np.float64)))
            cohort.add_to("passing_shift", entry.bmi_shift * left * holding)
        elif entry.bmi_shift and not entry.lasting:
            cohort.add_to("passing_shift", np.where(reached, entry.bmi_shift, 0.0))


def _share_now(cohort: Cohort, position: int, entry: Intervention) -> Floats:
    """`shares_by_step`, for each person who has been taken on."""
    return shares_by_step(entry).take(
        age_index(cohort.age) - cohort.reached_by(position), axis=1, mode="clip"
    )


def _add_average(cohort: Cohort, entry: Intervention, shares: Floats) -> None:
    if entry.weight_change:
        size = entry.weight_change * cohort.usual_bmi(cohort.terms)
    else:
        size = entry.bmi_shift + entry.kcal_shift * bmi_for_each_kcal(cohort.age)[::-1].take(cohort.female)
    if cohort.averaged_shifts is None:
        cohort.averaged_shifts = np.zeros((2, len(cohort)))
    cohort.averaged_shifts[int(bool(entry.weight_change or entry.from_bmi))] += size * shares


def _charge(
    cohort: Cohort, position: int, entry: Intervention, reached: Flags, same_people: list[int]
) -> None:
    """Entries with one draw are parts of one programme, which counts a person as reached only once."""
    index = age_index(cohort.age)
    new = first = reached & (cohort.reached_by(position) == index)
    for other in (other for other in same_people if other != position):
        when = cohort.reached_by(other)
        first = first & (
            (when == NOBODY) | ((when == index) & (same_people.index(other) > same_people.index(position)))
        )
    due = np.array(
        [entry.cost * reached * _share_now(cohort, position, entry)[0], entry.one_off_cost * new, first]
    )
    cohort.policy_accounts = due if cohort.policy_accounts is None else cohort.policy_accounts + due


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
    if is_open and entry.bmi_shift and entry.lasting and not (entry.fade or entry.is_averaged):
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
