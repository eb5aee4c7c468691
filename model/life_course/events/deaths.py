"""Who dies before the next age group."""

import numpy as np

from kinweight.agents.ages import AGES, FIRST_MORTAL_AGE, age_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import reaches_cutoffs
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.extensions.mortality import HAZARD_RATIOS, log_hazard_ratio, strength_by_age
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import stream


def stylised_survival(age: int, rules: LifeCourseParameters) -> tuple[float, float]:
    """A woman's and a man's chance of reaching the next age group."""
    if age >= AGES[-1]:
        return 0, 0
    return (1, 1) if age < FIRST_MORTAL_AGE else (rules.survival_women[age], rules.survival_men[age])


def rows_that_die(
    cohort: Cohort,
    age: int,
    survival: tuple[float, float],
    powers: Floats | None,
    rules: LifeCourseParameters,
    seed: int,
) -> Integers:
    """Each living person goes on from `age` with the chance S for their sex; with a hazard ratio HR, S ** HR.

    `powers` are those of `GradedMortality`, if it is on.
    """
    if survival == (1, 1) or not len(cohort):
        return np.empty(0, dtype=np.int64)
    if survival == (0, 0):
        return np.flatnonzero(cohort.alive)
    strength = 0.0 if powers is None or age < 0 else float(strength_by_age(rules)[age_index(age)])
    by_sex = powers[:, age_index(age)] if powers is not None and strength else np.ones(2)
    # Few draws come near even the lowest chance, so only those people's BMI is needed.
    most = by_sex.max() * max(HAZARD_RATIOS.values()) ** strength * max(rules.obesity_hazard_ratio, 1)
    draws = stream(seed, "deaths", cohort.birth_step, age).random(len(cohort))
    rows = ((draws >= min(survival) ** most) & cohort.alive).nonzero()[0]
    female = cohort.female[rows]
    chances = np.array(survival[::-1]).take(female)
    if strength or rules.obesity_hazard_ratio != 1:
        bmi = cohort.bmi(rows)
        ratios = np.where(reaches_cutoffs(bmi, cohort.age, female)[-1], rules.obesity_hazard_ratio, 1.0)
        if strength:
            ratios *= by_sex[::-1].take(female) * np.exp(strength * log_hazard_ratio(bmi, rules))
        chances **= ratios
    return np.compress(draws[rows] >= chances, rows)
