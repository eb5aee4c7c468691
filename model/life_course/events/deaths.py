"""Who dies before the next age group."""

import numpy as np

from kinweight.agents.ages import AGES, FIRST_MORTAL_AGE
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import reaches_cutoffs
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.extensions.mortality import survival_with_obesity
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.streams import stream


def stylised_survival(age: int, rules: LifeCourseParameters) -> tuple[float, float]:
    """A woman's and a man's chance of reaching the next age group."""
    if age == AGES[-1]:
        return 0, 0
    return (1, 1) if age < FIRST_MORTAL_AGE else (rules.survival_women[age], rules.survival_men[age])


def rows_that_die(
    cohort: Cohort, age: int, survival: tuple[float, float], rules: LifeCourseParameters, seed: int
) -> Integers:
    """Each living person goes on from `age` with the chance that `survival` gives for their sex."""
    women, men = survival
    if survival == (1, 1) or not len(cohort):
        return np.empty(0, dtype=np.int64)
    if survival == (0, 0):
        return np.flatnonzero(cohort.alive)
    rng = stream(seed, "deaths", cohort.birth_step, age)
    dying = []
    for rows in cohort.blocks():
        alive, female = cohort.alive[rows], cohort.female[rows]
        draw = rng.random(len(alive))
        hers: float | Floats = women
        his: float | Floats = men
        if rules.obesity_hazard_ratio != 1:
            has_obesity = reaches_cutoffs(cohort.bmi(rows), cohort.age, female)[-1]
            hers, his = (
                survival_with_obesity(s, has_obesity, rules.obesity_hazard_ratio) for s in (women, men)
            )
        dies = (draw >= hers) & female | (draw >= his) & ~female
        dying.append(rows.start + np.flatnonzero(dies & alive))
    return np.concatenate(dying)
