"""Age curves, the class gap and the age structure from one survey's people."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, YEARS_PER_STEP, age_index
from kinweight.agents.bmi import obesity_cutoff
from kinweight.batch.data.people import effective_size
from kinweight.batch.fitting.shape import Shape, fit_shape
from kinweight.model.life_course import curves, united_states
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.shared.tables import SEXES

# Effective sample sizes. A group with fewer borrows from its neighbours.
_ENOUGH_FOR_SHAPE, _ENOUGH_FOR_GAP, _FEWEST_CHILDREN = 200, 1500, 30
# Surveys usually record all older people as 80 or 85.
_TOP_CODED_FROM = 80
_DEFAULT_SOURCES = np.array([curves.DEFAULT_BETA, curves.DEFAULT_GAMMA, curves.DEFAULT_SIGMA])

# With these, each new cohort has the founders' distribution of BMI. See docs/own-data.md.
STEADY: dict[str, Any] = {
    "fertility_differential": 0.0, "parental_weight": 1.0, "fidelity": 0.5, "class_crs_correlation": 0.0, "gxe": 0.0,
}  # fmt: skip


def covered_ages(people: pd.DataFrame) -> list[int]:
    """The age groups that the survey speaks for. Children change too fast for a part of a group to stand for it."""
    counts, youngest = people["group"].value_counts(), people["age"].min()
    adults = [age for age in AGES if age >= ADULT_AGE and counts.get(age, 0)]
    children = [
        age
        for age in AGES
        if age < ADULT_AGE and counts.get(age, 0) >= _FEWEST_CHILDREN and youngest < age + 3
    ]
    return children + adults


def fit_shapes(people: pd.DataFrame) -> dict[int, Shape]:
    """The distribution of BMI in each age group that these people cover."""
    female = bool(people["female"].mean() > 0.5)
    return {
        age: fit_shape(*_values(_around(people, age, _ENOUGH_FOR_SHAPE)), cutoff=obesity_cutoff(age, female))
        for age in covered_ages(people)
    }


def by_sex(people: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The people behind each sex's curves: its own, or everyone if `female` is not known or not used."""
    if people["female"].nunique() < len(SEXES):
        return dict.fromkeys(SEXES, people)
    return {sex: people[people["female"] == (sex == "female")] for sex in SEXES}


def combined(women: dict[str, Any], men: dict[str, Any]) -> dict[str, Any]:
    """One set of parameters, by sex where the two differ."""
    return {
        name: hers if hers == men[name] else dict(zip(SEXES, (hers, men[name]), strict=True))
        for name, hers in women.items()
    }


def fit_curves(people: pd.DataFrame) -> dict[str, Any]:
    """Life-course parameters whose founders are distributed as these people are."""
    parameters, share = dict(STEADY), None
    if "upper" in people and people["upper"].nunique() == 2:
        classed, defaults = people[people["upper"].notna()], LifeCourseParameters()
        share = round(float(np.average(classed["upper"], weights=classed["weight"])), 3)
        moving = defaults.upward_mobility + defaults.downward_mobility
        parameters |= {"upper_share": share, "upward_mobility": round(moving * share, 5)}
        parameters |= {"downward_mobility": round(moving * (1 - share), 5)}
    women, men = by_sex(people).values()
    hers = _of_one_sex(women, share)
    return parameters | combined(hers, hers if men is women else _of_one_sex(men, share))


def _of_one_sex(people: pd.DataFrame, upper_share: float | None) -> dict[str, Any]:
    shapes = fit_shapes(people)
    gaps, class_variance = dict.fromkeys(shapes, 0.0), 0.0
    if upper_share is not None:
        gaps = _class_gaps(people[people["upper"].notna() & people["group"].isin(list(shapes))], shapes)
        class_variance = upper_share * (1 - upper_share)
    shapes = {
        age: replace(s, spread=np.sqrt(max(s.spread**2 - class_variance * gaps[age] ** 2, 0)))
        for age, s in shapes.items()
    }
    default_spread = np.sqrt((_DEFAULT_SOURCES**2).sum(axis=0))
    for age in AGES[: age_index(min(*shapes, ADULT_AGE))]:
        shapes[age] = Shape(float(curves.DEFAULT_ALPHA[age_index(age)]), default_spread[age_index(age)], 0)
    return shape_parameters(shapes) | ({} if upper_share is None else {"class_gap": _rounded(gaps)})


def shape_parameters(shapes: dict[int, Shape]) -> dict[str, Any]:
    """The three sources of spread keep the default proportions: a survey cannot tell them apart."""
    parts = _DEFAULT_SOURCES[:, 0] / np.linalg.norm(_DEFAULT_SOURCES[:, 0])
    spreads = {
        name: _rounded({age: part * shape.spread for age, shape in shapes.items()})
        for name, part in zip(("beta", "gamma", "sigma"), parts, strict=True)
    }
    medians, skews = (
        {age: getattr(shape, name) for age, shape in shapes.items()} for name in ("median", "skew")
    )
    return {"alpha": _rounded(medians), **spreads, "skew": _rounded(skews)}


def _values(people: pd.DataFrame) -> tuple[Any, Any]:
    return people["bmi"].to_numpy(), people["weight"].to_numpy()


def _around(people: pd.DataFrame, age: int, enough: int) -> pd.DataFrame:
    """An adult group, with as many adult neighbours as it needs. Children stand alone."""
    if age < ADULT_AGE:
        return people[people["group"] == age]
    distance = (people["group"] - age).abs().where(people["group"] >= ADULT_AGE)
    for reach in AGES:
        if effective_size((near := people[distance <= reach])["weight"]) >= enough:
            break
    return near


def _class_gaps(people: pd.DataFrame, shapes: dict[int, Shape]) -> dict[int, float]:
    """Lower minus upper class, before the skew. Each person is measured against their own age group."""
    people = people.assign(deviation=0.0)
    for age, shape in shapes.items():
        people.loc[people["group"] == age, "deviation"] = shape.unskewed(
            people.loc[people["group"] == age, "bmi"].to_numpy()
        )
    gaps = {}
    for age in shapes:
        near = _around(people, age, _ENOUGH_FOR_GAP)
        means = [np.average(part["deviation"], weights=part["weight"]) for _, part in near.groupby("upper")]
        gaps[age] = float(means[0] - means[1]) if len(means) == 2 else 0.0
    return gaps


def age_shares(people: pd.DataFrame) -> dict[int, float]:
    """The survey's where it covers a whole group; elsewhere a stationary population's, to the same scale."""
    stationary = pd.Series(united_states.STATIONARY_SHARES)
    weights = people.groupby("group")["weight"].sum()
    youngest, oldest = people["age"].min(), min(people["age"].max(), _TOP_CODED_FROM - 1)
    whole = [age for age in weights.index if youngest < age + 1 and age + YEARS_PER_STEP - 1 <= oldest]
    if whole:
        stationary[whole] = weights[whole] * stationary[whole].sum() / weights[whole].sum()
    return _rounded(dict(zip(AGES, 100 * stationary / stationary.sum(), strict=True)))


def _rounded(table: dict[int, Any]) -> dict[int, float]:
    return {age: round(float(value), 4) for age, value in sorted(table.items())}
