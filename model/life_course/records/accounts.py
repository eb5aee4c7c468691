"""What five years are worth and what they cost, by sex and class. Only a run in expected values keeps this."""

from dataclasses import dataclass

import numpy as np

from kinweight.agents.ages import ADULT_AGE, PROJECTED_AGES, YEARS_PER_STEP, age_index, counted_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import ADULT_CUTOFFS
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.bmi_coefficients import by_sex_and_age
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.remembering import once_for_each

FIELDS = ("years", "qalys", "health_care_costs", "policy_costs", "people_reached")
"""The new cases of each disease follow them."""
YEARS, QALYS, CARE, POLICY, REACHED = range(len(FIELDS))


@dataclass(frozen=True)
class Prices:
    """The last axis is a year's utility and its cost."""

    baseline: Floats
    """By projected age and sex, as a mean over the next five years."""
    terms: Floats
    """For a unit of BMI over 25, and then for each disease."""


@once_for_each
def prices_of(rules: LifeCourseParameters) -> Prices:
    health = rules.health
    assert health != "none"
    baseline = np.stack(
        [
            by_sex_and_age(health.baseline_utility),
            health.price("baseline_cost", by_sex_and_age(health.baseline_cost)),
        ],
        axis=-1,
    )
    ages = [[counted_index(age), counted_index(age + YEARS_PER_STEP)] for age in PROJECTED_AGES]
    terms = [(health.utility_per_bmi, health.price("cost_per_bmi", health.cost_per_bmi))]
    terms += [
        (each.utility, health.price(f"{name}.cost", each.cost)) for name, each in health.diseases.items()
    ]
    scales = rules.utility_scale, rules.cost_scale
    return Prices(baseline[:, ages].mean(axis=2).swapaxes(0, 1), np.array(terms) * scales)


def sums_to_value(living: Crowd, bmi: Floats, ill: Floats, cases: Floats) -> Floats:
    """By age, sex and class: the people, and then the sums that `for_each_person` reads."""
    excess = living.sums(np.maximum(bmi - ADULT_CUTOFFS[1], 0))
    excess[: age_index(ADULT_AGE)] = 0
    policy = [0 * excess] * 3 if living.policy_accounts is None else map(living.sums, living.policy_accounts)
    return np.stack(
        [living.sums(), excess, *map(living.sums, ill), *map(living.sums, cases), *policy], axis=-1
    )


def for_each_person(sums: Floats, prices: Prices) -> tuple[Floats, Floats]:
    """The `FIELDS` of a mean person of each age, sex and class: for each year that they live, and once at the start."""
    # Where nobody of a sex and class is left, the rest of the cohort stands in.
    sums = np.where(sums[..., :1], sums, sums.sum(axis=(1, 2), keepdims=True))
    means, count = sums[..., 1:] / np.maximum(sums[..., :1], 1), len(prices.terms) - 1
    yearly, once = np.zeros((2, *means.shape[:-1], len(FIELDS) + count))
    yearly[..., YEARS] = 1
    yearly[..., [QALYS, CARE]] = prices.baseline[:, :, None] + means[..., : 1 + count] @ prices.terms
    yearly[..., len(FIELDS) :] = means[..., 1 + count : -3] / YEARS_PER_STEP
    yearly[..., POLICY], once[..., [POLICY, REACHED]] = means[..., -3], means[..., -2:]
    return yearly, once
