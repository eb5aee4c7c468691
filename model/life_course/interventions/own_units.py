"""From calories and body weight to BMI, with people who stop and weight that takes time to change."""

import math
from functools import lru_cache

import numpy as np

from kinweight.agents.ages import ADULT_AGE, PROJECTED_AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.model.life_course.interventions.entry import Intervention

# Mean height squared in the United States, for females and males.
_HEIGHT_SQUARED = {
    0: (0.82, 0.84),
    5: (1.59, 1.59),
    10: (2.39, 2.47),
    15: (2.64, 3.08),
    ADULT_AGE: (2.63, 3.10),
}
# Kilocalories a day for each kilogram in the end (Hall et al. 2011; for children, Hall et al. 2013).
_ADULTS, _AT_BIRTH, _FOR_EACH_YEAR = 24.0, np.array([62, 68]), np.array([-2.2, -2.5])
# Yearly rates at which a change comes and goes. A diet has half its effect in a year. A drug or an operation has
# nine tenths, and two thirds is regained in a year after it stops.
_DIET, _TREATMENT, _AT_ONCE = (0.8, 0.8), (2.3, 1.1), (math.inf, 1.1)
_POINTS = 500
_TIMES = (np.arange(_POINTS * len(PROJECTED_AGES)) + 0.5) * YEARS_PER_STEP / _POINTS


def bmi_for_each_kcal(age: int) -> Floats:
    """For females and males."""
    kcal = _ADULTS if age >= ADULT_AGE else _AT_BIRTH + _FOR_EACH_YEAR * (age + YEARS_PER_STEP / 2)
    return np.asarray(1 / (kcal * np.array(_HEIGHT_SQUARED[min(age, ADULT_AGE)])))


def shares_by_step(entry: Intervention) -> Floats:
    """For each step since a person was taken on: the mean share of it spent on the entry, and of the full effect."""
    rates = _DIET if entry.kcal_shift else _TREATMENT if entry.weight_change else _AT_ONCE
    return _shares(entry.stopping, entry.fade, *rates)


@lru_cache(maxsize=32)
def _shares(stopping: float, fade: float, onset: float, regain: float) -> Floats:
    on = (1 - stopping) ** _TIMES
    effect = -np.expm1(-onset * _TIMES)
    # Those who stop take with them the effect that they had reached, and then lose it.
    left_with = (-np.diff(on, prepend=1) * effect * np.exp(regain * _TIMES)).cumsum() * np.exp(
        -regain * _TIMES
    )
    whole = (on * effect + left_with) * (1 - fade) ** _TIMES
    return np.asarray(np.array([on, whole]).reshape(2, -1, _POINTS).mean(axis=2))
