"""What the classes are like: their sizes, their BMI, their households and their fertility."""

import json
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.classes import Classes
from kinweight.model.life_course.parameters.class_tables import at_birth_years
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.remembering import once_for_each
from kinweight.model.shared.tables import SEXES

_TYPICAL_ADULT = 45
_ROUNDS = 8


class _Tables(NamedTuple):
    """All that this module needs of the parameters. Draws and sides mostly have the same, and share what follows."""

    classes: Classes
    start_year: int
    upper_share: float
    shares: str
    fertility: str
    timing: str


@once_for_each
def _tables(rules: LifeCourseParameters) -> _Tables:
    timing = "none" if rules.projection == "none" else rules.class_timing
    texts = map(json.dumps, (rules.class_shares, rules.class_fertility, timing))
    return _Tables(rules.social_classes, rules.start_year, rules.upper_share, *texts)


def class_shares(rules: LifeCourseParameters, birth_steps: Iterable[int]) -> Floats:
    """By sex, cohort and class. Without a table, each of the two groups is divided evenly."""
    return _shares(_tables(rules), _born_in(rules.start_year, birth_steps))


def usual_shares(rules: LifeCourseParameters) -> Floats:
    """Those of a typical adult at the start."""
    return np.asarray(_shares(_tables(rules), (rules.start_year - _TYPICAL_ADULT,))[:, 0].mean(axis=0))


def fertility_weights(rules: LifeCourseParameters, step: int, births_by_age: dict[int, float]) -> Floats:
    """By the mother's age at this step and her class: her relative chance of being the mother of a birth.

    Each class's births lean towards its own ages, and over a life come to its `class_fertility`.
    """
    if rules.class_fertility == "none" and rules.class_timing == "none":
        return np.ones((len(births_by_age), len(rules.classes)))
    return _fertility_weights(_tables(rules), step, tuple(births_by_age.items()))


def _born_in(start_year: int, birth_steps: Iterable[int]) -> tuple[float, ...]:
    """The middle of the five years in which each cohort was born."""
    return tuple(start_year + YEARS_PER_STEP * (step - 0.5) for step in birth_steps)


def _read(text: str) -> Any:
    return json.loads(
        text, object_hook=lambda table: {k if k in SEXES else int(k): v for k, v in table.items()}
    )


@lru_cache(maxsize=256)
def _shares(tables: _Tables, birth_years: tuple[float, ...]) -> Floats:
    given, classes = _read(tables.shares), tables.classes
    if given == "default":
        lower, upper = classes.upper_level, len(classes) - classes.upper_level
        shares = [(1 - tables.upper_share) / lower] * lower + [tables.upper_share / upper] * upper
        return np.broadcast_to(shares, (len(SEXES), len(birth_years), len(classes)))
    by_sex = [given[sex] if isinstance(given, dict) and sex in given else given for sex in SEXES]
    found = np.array([at_birth_years(table, np.array(birth_years)) for table in by_sex])
    return np.asarray(found / found.sum(axis=-1, keepdims=True))


@lru_cache(maxsize=256)
def _fertility_weights(tables: _Tables, step: int, births_by_age: tuple[tuple[int, float], ...]) -> Floats:
    ages, births = map(np.array, zip(*births_by_age, strict=True))
    fertility, timing, equal = (
        _read(tables.fertility),
        _read(tables.timing),
        np.ones((len(ages), len(tables.classes))),
    )
    if not births.any():
        return equal
    years, births = _born_in(tables.start_year, step - ages // YEARS_PER_STEP), births / births.sum()
    wanted = equal if fertility == "none" else at_birth_years(fertility, np.array(years))
    if timing == "none":
        return wanted
    shares, offsets = _shares(tables, years)[0], ages - births @ ages
    wanted = wanted / np.maximum((wanted * shares).sum(axis=1, keepdims=True), 1e-12)
    leaning = np.exp(np.outer(offsets, timing) / max(births @ offsets**2, YEARS_PER_STEP))
    # Each cohort's levels are those at which this period's rates would give it the wanted totals.
    levels = wanted
    for _ in range(_ROUNDS):
        each = levels[:, None] * leaning
        totals = births @ (each / np.maximum((each * shares[:, None]).sum(axis=2, keepdims=True), 1e-300))
        levels = levels * wanted / np.maximum(totals, 1e-300)
    return np.asarray(levels * leaning)
