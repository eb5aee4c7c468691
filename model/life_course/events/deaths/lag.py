"""The risk of death takes years to follow a change in BMI."""

import math

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def follow_with_a_lag(society: Society, now: Moment) -> None:
    """The change that is felt moves towards the real one at the rate 1 / `mortality_lag`."""
    lag = now.parameters.mortality_lag
    if not (lag and now.has_intervened):
        return
    at_the_end = math.exp(-YEARS_PER_STEP / lag)
    on_average = (1 - at_the_end) * lag / YEARS_PER_STEP
    for cohort in society.cohorts:
        change = cohort.change_in_bmi(now.usual_terms[cohort.age])
        behind = change if cohort.felt_change is None else change - cohort.felt_change
        cohort.unfelt_change, cohort.felt_change = on_average * behind, change - at_the_end * behind
