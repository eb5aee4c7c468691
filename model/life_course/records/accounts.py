"""What five years are worth and what they cost, by sex and class. Only a run in expected values keeps this."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP, counted_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import ADULT_CUTOFFS
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.bmi_coefficients import by_sex_and_age
from kinweight.model.life_course.parameters.health import Health
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import tally

FIELDS = ("years", "qalys", "health_care_costs", "policy_costs", "people_reached")
"""The new cases of each disease follow them."""
YEARS, QALYS, CARE, POLICY, REACHED = range(len(FIELDS))


@dataclass(frozen=True)
class Prices:
    """The last axis is a year's utility and its cost."""

    baseline: Floats
    """By sex and age group."""
    terms: Floats
    """For a unit of BMI over 25, and then for each disease."""

    @classmethod
    def of(cls, health: Health, rules: LifeCourseParameters) -> Self:
        baseline = (
            by_sex_and_age(health.baseline_utility),
            health.price("baseline_cost", by_sex_and_age(health.baseline_cost)),
        )
        terms = [(health.utility_per_bmi, health.price("cost_per_bmi", health.cost_per_bmi))]
        terms += [
            (each.utility, health.price(f"{name}.cost", each.cost)) for name, each in health.diseases.items()
        ]
        return cls(np.stack(baseline, axis=-1), np.array(terms) * (rules.utility_scale, rules.cost_scale))


def for_each_person(
    cohort: Cohort, rows: Integers, bmi: Floats, ill: Floats, cases: Floats, prices: Prices
) -> tuple[Floats, Floats]:
    """The `FIELDS` of a mean person of each sex and class: for each year that they live, and once at the start."""
    excess = np.maximum(bmi - ADULT_CUTOFFS[1], 0) * (cohort.age >= ADULT_AGE)
    policy = np.zeros((3, len(rows))) if cohort.policy_accounts is None else cohort.policy_accounts[:, rows]
    members = (tally.cells(cohort, rows) == np.arange(2 * len(cohort.classes))[:, None]).astype(np.float64)
    # Where nobody of a sex and class is left, the rest of the cohort stands in.
    members[~members.any(axis=1)] = 1
    means = (
        members
        @ np.vstack([excess, ill, cases, policy]).T
        / np.maximum(members.sum(axis=1, keepdims=True), 1)
    )
    means, count = means.reshape(2, len(cohort.classes), -1), len(ill)
    yearly, once = np.zeros((2, *means.shape[:2], len(FIELDS) + count))
    ages = [counted_index(cohort.age), counted_index(cohort.age + YEARS_PER_STEP)]
    yearly[..., YEARS] = 1
    yearly[..., [QALYS, CARE]] = (
        prices.baseline[:, ages].mean(axis=1)[:, None] + means[..., : 1 + count] @ prices.terms
    )
    yearly[..., len(FIELDS) :] = means[..., 1 + count : -3] / YEARS_PER_STEP
    yearly[..., POLICY], once[..., [POLICY, REACHED]] = means[..., -3], means[..., -2:]
    return yearly, once
