"""Who arrives and who leaves, in a real country."""

from kinweight.agents.arrays import Integers
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.events.diseases.falling_ill import give_medical_history
from kinweight.model.life_course.moment import Moment
from kinweight.model.life_course.society import Society


def migrate(society: Society, now: Moment) -> None:
    for cohort in society.cohorts:
        arrivals = move(society, cohort, now)
        if now.give_agents and len(arrivals):
            now.give_agents(cohort, arrivals)


def move(society: Society, cohort: Cohort, now: Moment) -> Integers:
    """Returns the rows that arrived."""
    arriving, leaving = now.demography.migrants(cohort)
    if len(arriving) + len(leaving):
        society.count("net_migrants", cohort, arriving)
        society.count("net_migrants", cohort, leaving, sign=-1)
        society.remove(cohort, leaving)
        cohort.alive[arriving] = True
        give_medical_history(cohort, arriving, now)
        if society.expected:
            society.expected.migrate(cohort, arriving, leaving)
    return arriving
