"""Fertility that depends on the couple's BMI, with a gradient that can turn as obesity spreads."""

import math

from kinweight.agents.arrays import Floats, Integers
from kinweight.model.life_course.parameters.whole import LifeCourseParameters


def fertility_gradient(rules: LifeCourseParameters, adult_prevalence: float) -> float:
    """psi, or with a threshold T: psi tanh((prevalence - T) / width), negative below T and positive above."""
    if rules.bmi_fertility_threshold == "none" or math.isnan(adult_prevalence):
        return rules.bmi_fertility
    return rules.bmi_fertility * math.tanh(
        (adult_prevalence - rules.bmi_fertility_threshold) / rules.bmi_fertility_width
    )


def fertility_by_bmi(
    mother_category: Integers, father_category: Integers | Floats, gradient: float
) -> Floats:
    """1 + psi (i + j - 6) / 4, with the categories numbered 1 to 4: the generation models' rule, over two."""
    return 1 + gradient * (mother_category + father_category - 4.0) / 4
