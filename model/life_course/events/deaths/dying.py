"""Who dies before the next age group."""

from dataclasses import dataclass

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import reaches_cutoffs
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.events.deaths.mortality_by_bmi import (
    HAZARD_RATIOS,
    log_hazard_ratio,
)
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.society import Society


def die_and_age(society: Society, now: Moment) -> None:
    for cohort in society.cohorts:
        die(society, cohort, cohort.age, now)
    del society.cohorts[0]
    society.bmis = {}
    for cohort in society.cohorts:
        cohort.age += YEARS_PER_STEP
        cohort.terms = now.terms[cohort.age]


def die(society: Society, cohort: Cohort, age: int, now: Moment) -> None:
    """Each living person goes on from `age` with the chance S for their sex; with a hazard ratio HR, S ** HR."""
    risk = _Risk.at(age, now)
    if society.expected:
        living = cohort.alive.nonzero()[0]
        chances = risk.survival_of(society, cohort, living)
        society.expected.die(cohort, age, living, chances, risk.survival)
    if risk.survival == (1, 1) or not len(cohort):
        return
    if risk.survival == (0, 0):
        rows = np.flatnonzero(cohort.alive)
    else:
        draws = now.stream("deaths", cohort.birth_step, age).random(len(cohort))
        if not society.expected:
            # Few draws come near even the lowest chance, so only those people's BMI is needed.
            living = ((draws >= risk.lowest_survival) & cohort.alive).nonzero()[0]
            chances = risk.survival_of(society, cohort, living)
        rows = living.compress(draws[living] >= chances)
    society.count("deaths", cohort, rows, age + YEARS_PER_STEP)
    society.remove(cohort, rows)


@dataclass(frozen=True)
class _Risk:
    """Of one age group. Pairs are for women and men."""

    rules: LifeCourseParameters
    survival: tuple[float, float]
    strength: float
    """Of the gradient by BMI."""
    powers: Floats

    @classmethod
    def at(cls, age: int, now: Moment) -> "_Risk":
        rules = now.past_rules
        strength = now.mortality_strength[age_index(age)] if rules.bmi_mortality and age >= 0 else 0.0
        powers = now.mortality.powers(now.parameters, now.step)[:, age_index(age)] if strength else np.ones(2)
        return cls(rules, now.demography.survival(age, now.step, rules), strength, powers)

    @property
    def lowest_survival(self) -> float:
        graded = self.powers.max() * max(HAZARD_RATIOS.values()) ** self.strength
        return float(min(self.survival) ** (graded * max(self.rules.obesity_hazard_ratio, 1)))

    def survival_of(self, society: Society, cohort: Cohort, rows: Integers) -> Floats:
        female, with_obesity = cohort.female[rows], self.rules.obesity_hazard_ratio
        chances = np.array(self.survival[::-1], np.float64).take(female)
        if self.strength or with_obesity != 1:
            bmi = society.bmi_of(cohort, rows)
            if cohort.unfelt_change is not None:
                bmi = bmi - cohort.unfelt_change[rows]
            ratios: Floats | float = 1.0
            if with_obesity != 1:
                ratios = np.where(reaches_cutoffs(bmi, cohort.age, female)[-1], with_obesity, 1.0)
            if self.strength:
                graded = np.exp(self.strength * log_hazard_ratio(bmi, self.rules))
                ratios = ratios * (self.powers[::-1].take(female) * graded)
            chances **= ratios
        return chances
