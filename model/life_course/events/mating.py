"""Who pairs with whom at 25-29."""

import numpy as np

from kinweight.agents.ages import MATING_AGE
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.society import Society
from kinweight.model.shared.pairing import pair, pair_again_within
from kinweight.model.shared.steady import pair_steadily


def form_couples(society: Society, now: Moment, age: int = MATING_AGE) -> None:
    cohort = society.aged(age)
    pair_cohort(cohort, now.rules, now.stream("mating", cohort.birth_step))


def pair_cohort(cohort: Cohort, rules: LifeCourseParameters, rng: np.random.Generator) -> None:
    """Pair a cohort's living women and men for life, by class, by BMI category, or by both."""
    women, men = np.flatnonzero(cohort.alive & cohort.female), np.flatnonzero(cohort.alive & ~cohort.female)
    social_class = cohort.level
    group = cohort.category(rules.shifts_alter_families) if rules.mating_by == "bmi" else social_class
    projected = rules.projection != "none"
    women, men = (pair_steadily if projected else pair)(women, men, group, rules.assortative_mating, rng)
    if rules.mating_by == "blended":
        class_pair = len(cohort.classes) * social_class[women] + social_class[men]
        category = cohort.category(rules.shifts_alter_families)
        if projected:
            kind = np.zeros(len(cohort), np.int8)
            kind[women] = kind[men] = class_pair
            women, men = pair_steadily(women, men, category, rules.bmi_assortment, rng.spawn(1)[0], kind)
        else:
            women, men = pair_again_within((women, men), class_pair, category, rules.bmi_assortment, rng)
    cohort.partner_row[women] = men
    cohort.partner_row[men] = women
