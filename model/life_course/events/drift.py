"""BMI that drifts over a life, partly in step with a partner's."""

import math

import numpy as np

from kinweight.agents.ages import PROJECTED_AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.crowd import Crowd, crowds
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def drift(society: Society, now: Moment) -> None:
    if (now.rules.bmi_persistence, now.rules.maturity) == (1, 1):
        return
    persistence = now.rules.persistence_from(np.subtract(PROJECTED_AGES, YEARS_PER_STEP))
    for crowd in crowds(society.cohorts):
        if society.expected:
            society.expected.drift(crowd, persistence)
        change = np.empty(crowd.starts[-1])
        for cohort, own in zip(crowd.cohorts, crowd.parts(change), strict=True):
            now.stream("drift", cohort.birth_step, cohort.age).standard_normal(out=own)
        _drift(crowd, persistence, now.rules.partner_sharing, change)


def _drift(crowd: Crowd, persistence: Floats, partner_sharing: float, change: Floats) -> None:
    """z <- rho z + sqrt(1 - rho^2) e, which keeps z standard normal. Living partners' e correlate."""
    if partner_sharing:
        women, men = crowd.couples()
        change[men] = partner_sharing * change[women] + math.sqrt(1 - partner_sharing**2) * change[men]
    change *= crowd.by_age(np.sqrt(1 - persistence**2))
    change -= crowd.by_age(1 - persistence) * crowd.residual
    change *= crowd.alive
    crowd.residual += change
    crowd.store("residual")
