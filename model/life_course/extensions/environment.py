"""An environment that changes with the calendar year."""

from kinweight.agents.ages import AGES
from kinweight.agents.arrays import Floats
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.tables import interpolate


def baseline_in(year: int, alpha: Floats, rules: LifeCourseParameters) -> Floats:
    """alpha(age) + baseline_shift(year) exposure(age)."""
    return alpha + interpolate(rules.baseline_shift, year) * interpolate(rules.exposure, AGES)


def penetrance_in(year: int, beta: Floats, rules: LifeCourseParameters) -> Floats:
    """beta(age) penetrance(year)."""
    return beta * interpolate(rules.penetrance, year)
