"""Each person's probability of each disease. It takes no random draws, and never decides who dies."""

import numpy as np

from kinweight.agents.arrays import Integers
from kinweight.agents.bmi import body_mass_index
from kinweight.agents.crowd import Crowd, crowds
from kinweight.model.life_course.events.diseases.rates import after_five_years
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.records.accounts import for_each_person, sums_to_value
from kinweight.model.life_course.society import Society


def give_medical_history(crowd: Crowd, rows: Integers, now: Moment) -> None:
    """To those who join the run, by the BMI that they are likely to have had."""
    if (rates := now.diseases) is None:
        return
    if crowd.diseases is None:
        crowd.diseases = np.zeros((len(rates.so_far), len(crowd)))
    if len(rows) and crowd.cohorts[0].age >= rates.first_age:
        people = crowd.only(rows)
        terms = people.terms_under(now.usual_terms)
        bmi = body_mass_index(terms, people.prs, people.crs, rates.remembered * people.residual)
        crowd.diseases[:, rows] = -np.expm1(
            -people.by_age_and_sex(rates.so_far) * rates.relative_risk(people, bmi)
        )
    crowd.store("diseases")


def fall_ill(society: Society, now: Moment) -> None:
    """Over the five years to this step, by the BMI at their start."""
    if (rates := now.diseases) is None:
        return
    sums = []
    for crowd in crowds(each for each in society.cohorts if society.expected or each.age >= rates.first_age):
        living = crowd.living()
        bmi, before = society.bmi_of(living), living.diseases
        assert before is not None
        assert crowd.diseases is not None
        hazard = living.by_age_and_sex(rates.incidence) * rates.relative_risk(living, bmi)
        after = after_five_years(before, hazard, living.by_age_and_sex(rates.surviving))
        for chances, new in zip(crowd.diseases, after, strict=True):
            chances[living.rows] = new
        crowd.store("diseases")
        if society.expected:
            sums.append(sums_to_value(living, bmi, (before + after) / 2, (before - 1) * np.expm1(-hazard)))
    if society.expected:
        society.expected.accounts = for_each_person(np.sum(sums, axis=0), now.prices)
