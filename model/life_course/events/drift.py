"""BMI that drifts over a life, partly in step with a partner's."""

import math

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def drift(society: Society, now: Moment) -> None:
    for cohort in society.cohorts if (now.rules.bmi_persistence, now.rules.maturity) != (1, 1) else ():
        persistence = float(now.rules.persistence_from(cohort.age - YEARS_PER_STEP))
        if society.expected:
            society.expected.drift(cohort, persistence)
        _drift(
            cohort, persistence, now.rules.partner_sharing, now.stream("drift", cohort.birth_step, cohort.age)
        )


def _drift(cohort: Cohort, persistence: float, partner_sharing: float, rng: np.random.Generator) -> None:
    """z <- rho z + sqrt(1 - rho^2) e, which keeps z standard normal. Living partners' e correlate."""
    change = rng.standard_normal(len(cohort))
    if partner_sharing:
        women, men = cohort.couples()
        change[men] = partner_sharing * change[women] + math.sqrt(1 - partner_sharing**2) * change[men]
    change *= math.sqrt(1 - persistence**2)
    change -= (1 - persistence) * cohort.residual
    change *= cohort.alive
    cohort.residual += change
