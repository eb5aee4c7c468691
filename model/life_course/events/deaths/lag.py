"""The risk of death takes years to follow a change in BMI."""

import math

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.crowd import crowds
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def follow_with_a_lag(society: Society, now: Moment) -> None:
    """The change that is felt moves towards the real one at the rate 1 / `mortality_lag`."""
    lag = now.parameters.mortality_lag
    if not (lag and now.has_intervened):
        return
    at_the_end = math.exp(-YEARS_PER_STEP / lag)
    on_average = (1 - at_the_end) * lag / YEARS_PER_STEP
    for crowd in crowds(society.cohorts):
        change = crowd.change_in_bmi(now.usual_terms)
        behind = change if crowd.felt_change is None else change - crowd.felt_change
        crowd.unfelt_change, crowd.felt_change = on_average * behind, change - at_the_end * behind
        crowd.store("unfelt_change", "felt_change")
