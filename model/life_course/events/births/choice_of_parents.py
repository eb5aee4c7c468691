"""The parents of a given number of births, for a projection."""

import numpy as np

from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort
from kinweight.agents.columns import NOBODY
from kinweight.agents.crowd import crowds
from kinweight.model.life_course.events.births.fertility import relative_fertility
from kinweight.model.life_course.events.births.fertility_by_bmi import fertility_by_bmi, fertility_gradient
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.steady import TRIES, choose

# For each child: the mother, the father, and whether he is sought by class and by BMI.
DRAWS = 2 * TRIES + 2


def can_have_children(cohort: Cohort) -> bool:
    return bool((cohort.alive & cohort.female).any() and (cohort.alive & ~cohort.female).any())


def categories_for_parents(cohorts: list[Cohort], rules: LifeCourseParameters) -> list[Integers]:
    """Each cohort's categories of BMI, or zeros if they do not matter."""
    if not (_sought_by_bmi(rules) or rules.bmi_fertility):
        return [np.zeros(len(cohort), np.int8) for cohort in cohorts]
    return [
        part
        for crowd in crowds(cohorts)
        for part in crowd.parts(
            crowd.category(crowd.bmi() if rules.shifts_alter_families else crowd.usual_bmi())
        )
    ]


def _sought_by_bmi(rules: LifeCourseParameters) -> float:
    return {"class": 0, "bmi": rules.assortative_mating, "blended": rules.bmi_assortment}[rules.mating_by]


def choose_parents(
    cohort: Cohort,
    category: Integers,
    draws: Floats,
    rules: LifeCourseParameters,
    of_class: Floats,
    adult_prevalence: float,
) -> tuple[Integers, Integers]:
    """A mother by her relative fertility; and her partner, or else a man of her cohort by the rule of mating."""
    men = cohort.alive & ~cohort.female
    has_partner = (cohort.partner_row != NOBODY) & cohort.alive.take(cohort.partner_row)
    by_class = rules.assortative_mating * (rules.mating_by != "bmi")
    by_bmi = _sought_by_bmi(rules)

    def of_father(trait: np.ndarray, assortment: float) -> Floats:
        """The partner's value, or what a woman without one can expect."""
        mean = trait.compress(men).sum() / np.count_nonzero(men)
        return np.where(
            has_partner, trait.take(cohort.partner_row), assortment * trait + (1 - assortment) * mean
        )

    women = weights = (cohort.alive & cohort.female).astype(np.float64)
    if of_class.min() < of_class.max():
        weights = weights * of_class.take(cohort.level)
    if rules.fertility_differential:
        weights = weights * relative_fertility(
            cohort.upper, of_father(cohort.upper, by_class), rules.fertility_differential
        )
    if rules.bmi_fertility:
        gradient = fertility_gradient(rules, adult_prevalence)
        weights = weights * fertility_by_bmi(category, of_father(category, by_bmi), gradient)
    mothers = choose(weights / most if (most := weights.max()) > 0 else women, draws[:, :TRIES])

    fathers = cohort.partner_row[mothers].astype(np.int64)
    if not len(single := (~has_partner[mothers]).nonzero()[0]):
        return mothers, fathers
    # What each seeks: a class and a category, counted from 1, or 0 for any.
    classes = (draws[single, -2] < by_class) * (1 + cohort.level[mothers[single]].astype(np.int64))
    categories = (draws[single, -1] < by_bmi) * (1 + category[mothers[single]])
    wishes = 10 * classes + categories
    for wish in np.flatnonzero(np.bincount(wishes)).tolist():
        wanted_class, wanted_category = divmod(wish, 10)
        suits = men & (cohort.level == wanted_class - 1) if wanted_class else men
        suits = suits & (category == wanted_category - 1) if wanted_category else suits
        seekers = single[wishes == wish]
        fathers[seekers] = choose(
            (suits if suits.any() else men).astype(np.float64), draws[seekers, TRIES:-2]
        )
    return mothers, fathers
