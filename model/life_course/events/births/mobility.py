"""The class of a child, given its parents', where the classes are real ones."""

import numpy as np
from scipy.special import ndtr, ndtri

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.social_classes import class_shares, fertility_weights

_NODES = (np.arange(24) + 0.5) / 24
_ROUNDS, _CLOSE_ENOUGH = 50, 1e-6


def transitions(
    rules: LifeCourseParameters, reference: LifeCourseParameters, step: int, births_by_age: dict[int, float]
) -> Floats:
    """By the child's sex and the higher parent's class, the chance of each class.

    They give this cohort its shares if the parents are those of the `reference`. So other parents give other shares.
    """
    if isinstance(rules.mobility, list) and rules.class_shares == "default":
        return np.array([_as_chances(np.array(rules.mobility))] * 2)
    origins, wanted = (
        higher_parents(reference, step, births_by_age),
        class_shares(rules, [step])[:, 0],
    )
    if isinstance(rules.mobility, list):
        table = np.array([rules.mobility] * 2) + 1e-9
    else:
        table = _by_standing(origins, wanted, rules.mobility)
    # Scaling the columns meets the shares exactly, and keeps the odds ratios.
    for _ in range(_ROUNDS):
        if np.abs((found := origins @ table) - wanted).max() < _CLOSE_ENOUGH:
            break
        table = _as_chances(table * (wanted / np.maximum(found, 1e-300))[:, None])
    return _as_chances(table)


def higher_parents(rules: LifeCourseParameters, step: int, births_by_age: dict[int, float]) -> Floats:
    """The share of this step's births whose higher parent is of each class."""
    ages, births = np.array(list(births_by_age)), np.array(list(births_by_age.values())) + 1e-12
    women, men = class_shares(rules, step - ages // YEARS_PER_STEP)
    levels, sorting = np.arange(women.shape[1]), rules.assortative_mating * (rules.mating_by != "bmi")
    couples = women[:, :, None] * (sorting * np.eye(len(levels)) + (1 - sorting) * men[:, None])
    upper = levels >= rules.social_classes.upper_level
    couples *= fertility_weights(rules, step, births_by_age)[:, :, None] + 1e-12
    couples *= 1 + 1e-12 + rules.fertility_differential * (1.0 - upper[:, None] - upper)
    couples = np.tensordot(births / births.sum(), couples / couples.sum(axis=(1, 2), keepdims=True), 1)
    return np.asarray(np.bincount(np.maximum.outer(levels, levels).ravel(), couples.ravel()))


def _by_standing(origins: Floats, wanted: Floats, correlation: float) -> Floats:
    """Standing is normal in both generations, with this correlation, and classes are bands of it."""
    parents = ndtri(((origins.cumsum() - origins)[:, None] + origins[:, None] * _NODES).clip(1e-9, 1 - 1e-9))
    cuts = ndtri(wanted.cumsum(axis=1)[:, :-1].clip(0, 1))
    below = ndtr((cuts[:, None, :, None] - correlation * parents[:, None]) / np.sqrt(1 - correlation**2))
    return np.asarray(np.diff(below.mean(axis=-1), prepend=0, append=1) + 1e-9)


def _as_chances(table: Floats) -> Floats:
    return np.asarray(table / table.sum(axis=-1, keepdims=True))
