"""Who dies before the next age group."""

import numpy as np

from kinweight.agents.ages import AGES, FIRST_MORTAL_AGE
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import OBESITY_CUTOFF
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.extensions.mortality import survival_with_obesity
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import stream


def rows_that_die(cohort: Cohort, rules: LifeCourseParameters, seed: int) -> Integers:
    """Each living person reaches the next age group with the chance that the survival table gives."""
    if cohort.age < FIRST_MORTAL_AGE or not len(cohort):
        return np.empty(0, dtype=np.int64)
    if cohort.age == AGES[-1]:
        return np.flatnonzero(cohort.alive)
    women, men = rules.survival_women[cohort.age], rules.survival_men[cohort.age]
    rng = stream(seed, "deaths", cohort.birth_step, cohort.age)
    dying = []
    for rows in cohort.blocks():
        alive, female = cohort.alive[rows], cohort.female[rows]
        draw = rng.random(len(alive))
        hers: float | Floats = women
        his: float | Floats = men
        if rules.obesity_hazard_ratio != 1:
            has_obesity = cohort.bmi(rows) >= OBESITY_CUTOFF
            hers, his = (
                survival_with_obesity(s, has_obesity, rules.obesity_hazard_ratio) for s in (women, men)
            )
        dies = (draw >= hers) & female | (draw >= his) & ~female
        dying.append(rows.start + np.flatnonzero(dies & alive))
    return np.concatenate(dying)
