"""The age curves of the BMI equation."""

import numpy as np

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import BmiTerms
from kinweight.model.life_course.extensions.environment import baseline_in, penetrance_in
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.tables import Table, interpolate

_MIDDLE = np.minimum(np.array(AGES) + YEARS_PER_STEP / 2, 62.5)
_SHAPE = 1 - 0.00034 * (_MIDDLE - 50) ** 2

DEFAULT_ALPHA = np.maximum(16.3, 27.89 - 0.0056 * (_MIDDLE - 53) ** 2)
DEFAULT_BETA = 1.2 * _SHAPE
DEFAULT_GAMMA = 3.9 * _SHAPE
DEFAULT_SIGMA = 4.55 * _SHAPE


def terms_by_age(rules: LifeCourseParameters, year: int) -> dict[int, BmiTerms]:
    """The BMI coefficients of each age group. Without cultural transmission, gamma and GxE are zero."""
    culture = float(rules.cultural_transmission)
    gamma = _curve(rules.gamma, DEFAULT_GAMMA)
    deviations = [
        penetrance_in(year, _curve(rules.beta, DEFAULT_BETA), rules),
        culture * _curve(rules.gamma_lower, gamma),
        culture * _curve(rules.gamma_upper, gamma),
        _curve(rules.sigma, DEFAULT_SIGMA),
        np.full(len(AGES), culture * rules.gxe),
        # Centred, so that the gap leaves the founders' mean alone.
        *np.outer([rules.upper_share, rules.upper_share - 1], interpolate(rules.class_gap, AGES)),
    ]
    alpha = baseline_in(year, _curve(rules.alpha, DEFAULT_ALPHA), rules)
    rows = np.column_stack(
        [alpha, *(interpolate(rules.spread, year) * np.array(deviations)), interpolate(rules.skew, AGES)]
    )
    return {age: BmiTerms(*row) for age, row in zip(AGES, rows.tolist(), strict=True)}


def _curve(setting: Table | float | str, default: Floats) -> Floats:
    return default if isinstance(setting, str) else interpolate(setting, AGES)
