"""Who dies before the next age group."""

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.crowd import Crowd, crowds
from kinweight.model.life_course.events.deaths.mortality_by_bmi import (
    HAZARD_RATIOS,
    log_hazard_ratio,
    strength_by_age,
)
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def die_and_age(society: Society, now: Moment) -> None:
    risk = _Risk(now)
    for crowd in crowds(
        each for each in society.cohorts if society.expected or risk.lowest[age_index(each.age)] < 1
    ):
        _die(society, crowd, risk, now)
    del society.cohorts[0]
    society.bmis = {}
    if society.expected:
        society.expected.age()
    for cohort in society.cohorts:
        cohort.age += YEARS_PER_STEP
        cohort.terms_by_age = now.terms


def die_in_infancy(society: Society, newborns: Crowd, now: Moment) -> None:
    if society.expected or now.survival[0].min() < 1:
        _die(society, newborns, _Risk(now, steps_older=0), now)


class _Risk:
    """Its tables are by the age that people have now, and by sex. They die `steps_older` than that."""

    def __init__(self, now: Moment, steps_older: int = 1) -> None:
        self.rules, self.steps_older = now.past_rules, steps_older
        self.survival = now.survival[1:] if steps_older else now.survival[:-1]
        self.strength = strength_by_age(self.rules) * steps_older
        self.is_graded = bool(self.rules.bmi_mortality and steps_older)
        self.powers = np.ones_like(self.survival)
        if self.is_graded:
            np.copyto(
                self.powers,
                now.mortality.powers(now.parameters, now.step).T,
                where=self.strength[:, None] != 0,
            )
        highest_ratio = self.powers.max(axis=1) * max(HAZARD_RATIOS.values()) ** self.strength
        self.lowest = self.survival.min(axis=1) ** (highest_ratio * max(self.rules.obesity_hazard_ratio, 1))

    def survival_of(self, society: Society, people: Crowd) -> Floats:
        """The chance S for their age and sex; with a hazard ratio HR, S ** HR."""
        chances, with_obesity = self.survival.take(people.ages_and_sexes), self.rules.obesity_hazard_ratio
        if self.is_graded or with_obesity != 1:
            bmi = society.bmi_of(people)
            if people.unfelt_change is not None:
                bmi = bmi - people.unfelt_change
            ratios: Floats | float = 1.0
            if with_obesity != 1:
                ratios = np.where(people.reaches_cutoffs(bmi)[-1], with_obesity, 1.0)
            if self.is_graded:
                graded = np.exp(people.by_age(self.strength) * log_hazard_ratio(bmi, self.rules))
                ratios = ratios * (self.powers.take(people.ages_and_sexes) * graded)
            chances **= ratios
        return chances


def _die(society: Society, crowd: Crowd, risk: _Risk, now: Moment) -> None:
    draws = np.empty(crowd.starts[-1])
    for cohort, own in zip(crowd.cohorts, crowd.parts(draws), strict=True):
        index = age_index(cohort.age)
        if risk.lowest[index] < 1 and (risk.lowest[index] or risk.survival[index].any()):
            age_before = cohort.age + YEARS_PER_STEP * (risk.steps_older - 1)
            now.stream("deaths", cohort.birth_step, age_before).random(out=own)
        else:
            own[:] = 0
    # Few draws come near even the lowest chance, so only those people's BMI is needed.
    rows = (
        crowd.alive if society.expected else (draws >= crowd.by_age(risk.lowest)) & crowd.alive
    ).nonzero()[0]
    chances = risk.survival_of(society, people := crowd.only(rows))
    if society.expected:
        society.expected.die(people, chances, risk.survival, risk.steps_older)
    rows = rows.compress(draws.take(rows) >= chances)
    society.count("deaths", crowd.only(rows), risk.steps_older)
    society.remove(crowd, rows)
