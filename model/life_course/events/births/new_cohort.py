"""A new cohort joins the society: founders at the start, and newborns at every step."""

from operator import attrgetter
from typing import Any

import numpy as np

from kinweight.agents.ages import PEER_AGE, age_index
from kinweight.agents.cohort import Cohort
from kinweight.agents.columns import NOBODY
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.bmi_coefficients import FROM_PARENTS
from kinweight.model.life_course.events.births.fertility import class_chances
from kinweight.model.life_course.events.births.passing_on import pass_on
from kinweight.model.life_course.events.deaths.dying import die_in_infancy
from kinweight.model.life_course.events.diseases.falling_ill import give_medical_history
from kinweight.model.life_course.events.mating import form_couples
from kinweight.model.life_course.events.migration import move
from kinweight.model.life_course.events.shifts import apply_shifts
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.records.expected import Expected
from kinweight.model.life_course.society import Society


def found(society: Society, now: Moment) -> None:
    for age, columns in now.demography.founders():
        cohort = _new_cohort(society, age, columns, now)
        if society.expected:
            society.expected.begin(cohort)
        _join(society, cohort, now)
    for age in now.demography.paired_at_start:
        form_couples(society, now, age)


def give_birth(society: Society, now: Moment) -> None:
    fertility = now.past_rules.total_fertility
    cohort = _new_cohort(society, 0, now.demography.births(society, now.step, now.rules, fertility), now)
    pass_on(society, cohort, now)
    if society.expected:
        _expect(society.expected, society, cohort, now)
    die_in_infancy(society, Crowd([cohort]), now)
    if now.parameters.projection != "none":
        move(society, Crowd([cohort]), now)
    _join(society, cohort, now)


def _expect(expected: Expected, society: Society, newborns: Cohort, now: Moment) -> None:
    mothers, fathers = (
        society.values_of(ids, attrgetter("level")).astype(np.int8)
        for ids in (newborns.mother_id, newborns.father_id)
    )
    chances = class_chances(
        mothers, fathers, newborns.female, now.rules, now.demography.transitions(now.step, now.rules)
    )
    women = expected.women()
    expected.begin(
        newborns, chances, now.demography.expected_newborns(*women, now.step, now.past_rules.total_fertility)
    )


def _new_cohort(society: Society, age: int, columns: dict[str, Any], now: Moment) -> Cohort:
    birth_step = now.step - age_index(age)
    cohort = Cohort(birth_step, society.next_id, age, now.terms, now.rules.social_classes, **columns)
    if (household := now.coefficients.household_by_class).any():
        # Those without parents here get what parents and peers would have given them.
        cohort.crs += (
            (cohort.mother_id == NOBODY)
            * household.take(cohort.level)
            * (1 if age >= PEER_AGE else FROM_PARENTS)
        )
    cohort.alive[: now.demography.reserved_rows(birth_step)] = False
    give_medical_history(Crowd([cohort]), cohort.alive.nonzero()[0], now)
    return cohort


def _join(society: Society, cohort: Cohort, now: Moment) -> None:
    if now.parameters.interventions:
        apply_shifts(Crowd([cohort]), now)
    society.cohorts.append(cohort)
    if now.give_agents:
        now.give_agents(cohort, None)
