"""Each person's probability of each disease. It takes no random draws, and never decides who dies."""

import numpy as np

from kinweight.agents.ages import age_index
from kinweight.agents.arrays import Integers
from kinweight.agents.bmi import body_mass_index
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.events.diseases.rates import after_five_years
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.records.accounts import for_each_person
from kinweight.model.life_course.society import Society


def give_medical_history(cohort: Cohort, rows: Integers, now: Moment) -> None:
    """To those who join the run, by the BMI that they are likely to have had."""
    if (rates := now.diseases) is None:
        return
    if cohort.diseases is None:
        cohort.diseases = np.zeros((len(rates.so_far), len(cohort)))
    if len(rows) and rates.so_far[..., age_index(cohort.age)].any():
        female = cohort.female[rows]
        terms = now.usual_terms[cohort.age].of_each(female, cohort.level[rows])
        bmi = body_mass_index(
            terms, cohort.prs[rows], cohort.crs[rows], rates.remembered * cohort.residual[rows]
        )
        hazard = rates.of_each(rates.so_far, cohort.age, female) * rates.relative_risk(
            cohort.age, female, bmi
        )
        cohort.diseases[:, rows] = -np.expm1(-hazard)


def fall_ill(society: Society, now: Moment) -> None:
    """Over the five years to this step, by the BMI at their start."""
    if (rates := now.diseases) is None:
        return
    for cohort in society.cohorts:
        at_risk = (
            rates.incidence[..., age_index(cohort.age)].any()
            or rates.so_far[..., age_index(cohort.age)].any()
        )
        if cohort.diseases is None or not (at_risk or society.expected):
            continue
        rows = np.flatnonzero(cohort.alive)
        female, bmi, before = (
            cohort.female[rows],
            society.bmi_of(cohort, rows),
            cohort.diseases.take(rows, axis=1),
        )
        after, cases = before, np.zeros_like(before)
        if at_risk:
            hazard = rates.of_each(rates.incidence, cohort.age, female) * rates.relative_risk(
                cohort.age, female, bmi
            )
            after = after_five_years(before, hazard, rates.of_each(rates.surviving, cohort.age, female))
            cases = (before - 1) * np.expm1(-hazard) if society.expected else cases
            for chances, new in zip(cohort.diseases, after, strict=True):
                chances[rows] = new
        if society.expected:
            society.expected.accounts[cohort.birth_step] = for_each_person(
                cohort, rows, bmi, (before + after) / 2, cases, now.prices
            )
