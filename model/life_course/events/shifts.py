"""Interventions that shift the CRS or BMI of the people whom they reach."""

import numpy as np

from kinweight.agents.ages import PROJECTED_AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.columns import NOBODY
from kinweight.agents.crowd import Crowd, crowds
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.own_units import bmi_for_each_kcal, shares_by_step
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society
from kinweight.model.shared.streams import stream

_CHANGED = (
    "crs",
    "crs_changes",
    "reached_at",
    "lasting_change",
    "passing_shift",
    "averaged_shifts",
    "policy_accounts",
)
_BMI_FOR_EACH_KCAL = np.array([bmi_for_each_kcal(age) for age in PROJECTED_AGES])


def intervene(society: Society, now: Moment) -> None:
    for crowd in crowds(society.cohorts) if now.parameters.interventions else ():
        _fade_household_shifts(crowd, now)
        apply_shifts(crowd, now)


def _fade_household_shifts(crowd: Crowd, now: Moment) -> None:
    """Whether a person was reached or has inherited the shift, it fades at the same pace."""
    for position, entry, _ in now.shifts:
        if entry.crs_shift and entry.fade and crowd.crs_changes is not None:
            change = crowd.crs_change(position)
            lost = change * (1 - entry.left_after(YEARS_PER_STEP)) * crowd.alive
            crowd.crs -= lost
            change -= lost


def apply_shifts(crowd: Crowd, now: Moment) -> None:
    """Bring people up to date with the interventions, at their present age."""
    if crowd.passing_shift is not None:
        crowd.passing_shift[crowd.alive] = 0
    # Just before a step, the means of the five years that end there still hold.
    if crowd.averaged_shifts is not None and not now.just_before:
        crowd.averaged_shifts = crowd.averaged_shifts * ~crowd.alive
    crowd.policy_accounts, shifts = None, now.shifts
    # Who qualifies is settled first, so that no entry sees what another has just done.
    qualifying = {
        position: _qualifying(crowd, position, entry, covered_by(crowd, entry, now.seed, draw))
        for position, entry, draw in shifts
        if now.applies(entry) and any(entry.includes(cohort.age) for cohort in crowd.cohorts)
    }
    for position, entry, draw in shifts:
        reached = np.zeros(len(crowd), np.bool_)
        if position in qualifying:
            reached = _take_on(crowd, position, entry, *qualifying[position], entry.applies_in(now.year))
            if now.diseases:
                _charge(crowd, position, entry, reached, [k for k, _, other in shifts if other == draw])
        if crowd.reached_at is None or not (entry.lasting or position in qualifying):
            continue
        holding = crowd.alive & (crowd.reached_by(position) != NOBODY) if entry.lasting else reached
        if entry.is_averaged:
            if not now.just_before and holding.any():
                _add_average(crowd, position, entry, holding.nonzero()[0])
        elif entry.bmi_shift and entry.fade:
            left = entry.left_after(YEARS_PER_STEP * np.arange(len(PROJECTED_AGES), dtype=np.float64))
            steps = crowd.age_indices - crowd.reached_by(position)
            crowd.add_to("passing_shift", (entry.bmi_shift * left).take(steps, mode="clip") * holding)
        elif entry.bmi_shift and not entry.lasting:
            crowd.add_to("passing_shift", np.where(reached, entry.bmi_shift, 0.0))
    crowd.store(*_CHANGED)


def covered_by(crowd: Crowd, entry: Intervention, seed: int, draw: int) -> Flags:
    covered = crowd.alive.copy()
    for cohort, own in zip(crowd.cohorts, crowd.parts(covered), strict=True):
        if not entry.includes(cohort.age):
            own[:] = False
        elif entry.coverage != 1:
            own &= stream(seed, "coverage", cohort.birth_step, draw).random(len(own)) < entry.coverage
    if entry.group != "all":
        levels = crowd.classes.levels(entry.group)
        covered &= (crowd.level >= levels.start) & (crowd.level < levels.stop)
    if entry.sex != "all":
        covered &= crowd.female == (entry.sex == "female")
    return covered


def _qualifying(crowd: Crowd, position: int, entry: Intervention, covered: Flags) -> tuple[Flags, Integers]:
    """Who is covered, and the rows of those among them who can be taken on now."""
    new = (covered & (crowd.reached_by(position) == NOBODY)).nonzero()[0]
    return covered, new.compress(crowd.only(new).bmi() >= entry.from_bmi) if entry.from_bmi else new


def _take_on(
    crowd: Crowd, position: int, entry: Intervention, covered: Flags, new: Integers, is_open: bool
) -> Flags:
    """Returns who is reached now. Just before its end an entry is no longer open, and changes nobody for life."""
    reached_at = crowd.reached_by(position)
    if is_open or not entry.lasting:
        reached_at[new] = crowd.only(new).age_indices
    if is_open and entry.crs_shift:
        crowd.crs[new] += entry.crs_shift
        crowd.crs_change(position)[new] += entry.crs_shift
    if is_open and entry.bmi_shift and entry.lasting and not (entry.fade or entry.is_averaged):
        crowd.add_to("lasting_change", np.where(np.bincount(new, minlength=len(crowd)), entry.bmi_shift, 0.0))
    return np.asarray(covered & (reached_at != NOBODY))


def _shares_now(people: Crowd, position: int, entry: Intervention) -> Floats:
    """`shares_by_step`, for people who have been taken on."""
    steps: Integers = people.age_indices - people.reached_by(position)
    return shares_by_step(entry).take(steps, axis=1, mode="clip")


def _add_average(crowd: Crowd, position: int, entry: Intervention, rows: Integers) -> None:
    people = crowd.only(rows)
    if entry.weight_change:
        size = entry.weight_change * people.usual_bmi()
    else:
        size = entry.bmi_shift + entry.kcal_shift * people.by_age_and_sex(_BMI_FOR_EACH_KCAL)
    if crowd.averaged_shifts is None:
        crowd.averaged_shifts = np.zeros((2, len(crowd)))
    kind = int(bool(entry.weight_change or entry.from_bmi))
    crowd.averaged_shifts[kind][rows] += size * _shares_now(people, position, entry)[1]


def _charge(crowd: Crowd, position: int, entry: Intervention, reached: Flags, same_people: list[int]) -> None:
    """Entries with one draw are parts of one programme, which counts a person as reached only once."""
    people = crowd.only(reached.nonzero()[0])
    new = first = people.reached_by(position) == people.age_indices
    for other in (other for other in same_people if other != position):
        when, is_later = people.reached_by(other), same_people.index(other) > same_people.index(position)
        first = first & ((when == NOBODY) | ((when == people.age_indices) & is_later))
    if crowd.policy_accounts is None:
        crowd.policy_accounts = np.zeros((3, len(crowd)))
    due = entry.cost * _shares_now(people, position, entry)[0], entry.one_off_cost * new, first
    for account, amounts in zip(crowd.policy_accounts, due, strict=True):
        account[people.rows] += amounts
