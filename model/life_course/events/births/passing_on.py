"""What newborns take from their parents besides their scores: a maternal effect, and the effects of interventions."""

from collections.abc import Callable
from functools import partial

import numpy as np

from kinweight.agents.ages import PROJECTED_AGES, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.cohort import Cohort
from kinweight.agents.crowd import Crowd
from kinweight.agents.inheritance import crs_kept
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society

# Of one `passed_on` for both parents: the evidence suggests 0.10 from the mother and 0.03 from the father.
MOTHERS_PART = 10 / 13


def pass_on(society: Society, children: Cohort, now: Moment) -> None:
    rules = now.rules

    def changed(parents: Crowd) -> Floats:
        return parents.change_in_bmi(now.usual_terms)

    def above_the_mean(mothers: Crowd) -> Floats:
        means = np.zeros(len(PROJECTED_AGES))
        for cohort in mothers.cohorts:
            if len(women := (cohort.female & cohort.alive).nonzero()[0]):
                means[age_index(cohort.age)] = Crowd([cohort]).only(women).usual_bmi(now.usual_terms).mean()
        return np.asarray(mothers.usual_bmi(now.usual_terms) - mothers.by_age(means))

    def of_parents(mother: float, father: float, column: Callable[[Crowd], Floats]) -> Floats:
        total = mother * society.values_of(children.mother_id, column)
        return total + father * society.values_of(children.father_id, column) if father else total

    if rules.maternal_effect:
        children.add_to("lasting_shift", of_parents(rules.maternal_effect, 0, above_the_mean))
    # The children's CRS holds their parents' shifts already.
    for position in society.household_shifts if rules.household_transmission else ():
        half = crs_kept(rules.fidelity, rules.fidelity_rule) / 2
        inherited = of_parents(half, half, partial(Crowd.crs_change, position=position))
        if rules.passed_on == "none":
            children.crs_change(position)[:] = inherited
        else:
            children.crs -= inherited
    if not now.has_intervened:
        return
    if rules.passed_on == "none":
        if rules.maternal_effect:
            children.add_to("lasting_change", of_parents(rules.maternal_effect, 0, changed))
    elif any(shares := _by_parent(rules.passed_on)):
        children.add_to("inherited_change", of_parents(*shares, changed))


def _by_parent(passed_on: float | dict[str, float]) -> tuple[float, float]:
    if isinstance(passed_on, dict):
        return passed_on["mother"], passed_on["father"]
    return passed_on * MOTHERS_PART, passed_on * (1 - MOTHERS_PART)
