"""What newborns take from their parents besides their scores: a maternal effect, and the effects of interventions."""

from functools import cache

from kinweight.agents.arrays import Floats
from kinweight.agents.cohort import Cohort
from kinweight.agents.inheritance import crs_kept
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def pass_on(society: Society, children: Cohort, now: Moment) -> None:
    rules = now.rules
    if rules.maternal_effect:
        _maternal_effect(society, children, now)
    # The children's CRS holds their parents' shifts already. This records how much, so that it can fade.
    for position in society.household_shifts if rules.household_transmission else ():
        mother, father = (
            society.values_of(ids, lambda parents, k=position: parents.crs_change(k))  # type: ignore[misc]
            for ids in (children.mother_id, children.father_id)
        )
        children.crs_change(position)[:] = (mother + father) * (
            crs_kept(rules.fidelity, rules.fidelity_rule) / 2
        )


def _maternal_effect(society: Society, children: Cohort, now: Moment) -> None:
    """m (mother's BMI - the mean BMI that the women of her age group would have without interventions)."""

    @cache
    def usual(mothers: Cohort) -> Floats:
        return mothers.usual_bmi(now.usual_terms[mothers.age])

    def above_the_mean(mothers: Cohort) -> Floats:
        return usual(mothers) - float(usual(mothers)[mothers.female & mothers.alive].mean())

    def changed(mothers: Cohort) -> Floats:
        return mothers.bmi() - usual(mothers)

    effect = now.rules.maternal_effect
    children.add_to("lasting_shift", effect * society.values_of(children.mother_id, above_the_mean))
    if (change := society.values_of(children.mother_id, changed)).any():
        children.add_to("lasting_change", effect * change)
