"""A lifelong effect of the mother's BMI at the birth."""

import numpy as np

from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort


def maternal_shift(cohort: Cohort, mothers: Integers, effect: float) -> Floats:
    """m (mother's BMI - mean BMI of the women of her age group), for each child."""
    if not len(mothers):
        return np.empty(0)
    bmi = cohort.bmi()
    return effect * (bmi[mothers] - float(bmi[cohort.female & cohort.alive].mean()))
