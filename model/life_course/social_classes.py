"""What the classes are like: their sizes, their BMI, their households and their fertility."""

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.model.life_course.parameters.class_tables import at_birth_years
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.tables import SEXES

_TYPICAL_ADULT = 45
_ROUNDS = 8


def born_in(rules: LifeCourseParameters, birth_steps: Floats | int) -> Floats:
    """The middle of the five years in which a cohort was born."""
    return np.atleast_1d(rules.start_year + YEARS_PER_STEP * (np.asarray(birth_steps) - 0.5))


def class_shares(rules: LifeCourseParameters, birth_years: Floats) -> Floats:
    """By sex, year of birth and class. Without a table, each of the two groups is divided evenly."""
    given, classes = rules.class_shares, rules.social_classes
    if given == "default":
        lower, upper = classes.upper_level, len(classes) - classes.upper_level
        shares = [(1 - rules.upper_share) / lower] * lower + [rules.upper_share / upper] * upper
        return np.broadcast_to(shares, (len(SEXES), len(birth_years), len(classes)))
    by_sex = [given[sex] if isinstance(given, dict) and sex in given else given for sex in SEXES]
    found = np.array([at_birth_years(table, birth_years) for table in by_sex])
    return np.asarray(found / found.sum(axis=-1, keepdims=True))


def usual_shares(rules: LifeCourseParameters) -> Floats:
    """Those of a typical adult at the start."""
    return np.asarray(class_shares(rules, np.array([rules.start_year - _TYPICAL_ADULT]))[:, 0].mean(axis=0))


def fertility_weights(rules: LifeCourseParameters, step: int, births_by_age: dict[int, float]) -> Floats:
    """By the mother's age at this step and her class: her relative chance of being the mother of a birth.

    Each class's births lean towards its own ages, and over a life come to its `class_fertility`.
    """
    ages, births = np.array(list(births_by_age)), np.array(list(births_by_age.values()))
    count = len(rules.social_classes)
    if (rules.class_fertility == "none" and rules.class_timing == "none") or not births.any():
        return np.ones((len(ages), count))
    years, births = born_in(rules, step - ages // YEARS_PER_STEP), births / births.sum()
    wanted = (
        np.ones((len(ages), count))
        if rules.class_fertility == "none"
        else at_birth_years(rules.class_fertility, years)
    )
    if rules.class_timing == "none" or rules.projection == "none":
        return wanted
    shares, offsets = class_shares(rules, years)[0], ages - births @ ages
    wanted = wanted / np.maximum((wanted * shares).sum(axis=1, keepdims=True), 1e-12)
    leaning = np.exp(np.outer(offsets, rules.class_timing) / max(births @ offsets**2, YEARS_PER_STEP))
    # Each cohort's levels are those at which this period's rates would give it the wanted totals.
    levels = wanted
    for _ in range(_ROUNDS):
        each = levels[:, None] * leaning
        totals = births @ (each / np.maximum((each * shares[:, None]).sum(axis=2, keepdims=True), 1e-300))
        levels = levels * wanted / np.maximum(totals, 1e-300)
    return np.asarray(levels * leaning)
