"""Who arrives and who leaves, in a real country."""

import numpy as np

from kinweight.agents.arrays import Integers
from kinweight.agents.crowd import Crowd, crowds
from kinweight.model.life_course.events.diseases.falling_ill import give_medical_history
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def migrate(society: Society, now: Moment) -> None:
    for crowd in crowds(society.cohorts) if now.parameters.projection != "none" else ():
        arrivals = move(society, crowd, now)
        if now.give_agents:
            for cohort, rows in crowd.rows_by_cohort(arrivals):
                now.give_agents(cohort, rows)


def move(society: Society, crowd: Crowd, now: Moment) -> Integers:
    """Returns the rows that arrived."""
    arriving, leaving = (
        np.concatenate([start + rows for start, rows in zip(crowd.starts, each, strict=False)])
        for each in zip(*map(now.demography.migrants, crowd.cohorts), strict=True)
    )
    if len(arriving) + len(leaving):
        coming, going = crowd.only(arriving), crowd.only(leaving)
        society.count("net_migrants", coming)
        society.count("net_migrants", going, sign=-1)
        crowd.alive[arriving] = True
        society.remove(crowd, leaving)
        if len(arriving):
            give_medical_history(crowd, arriving, now)
        if society.expected:
            society.expected.migrate(coming, going)
    return arriving
