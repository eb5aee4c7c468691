"""Age curves, the class gap and the age structure from surveyed people."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from kinweight.agents.ages import ADULT_AGE, AGES, YEARS_PER_STEP
from kinweight.agents.bmi import OBESITY_CUTOFF, obesity_cutoff
from kinweight.batch.data.surveys.people import effective_size
from kinweight.batch.fitting.bmi.distribution import Shape, fit_shape, unskewed
from kinweight.model.life_course.demography import default_tables
from kinweight.model.shared.tables import SEXES

# Effective sample sizes. A group with fewer borrows from its neighbours.
_ENOUGH_FOR_SHAPE, _ENOUGH_FOR_GAP, _FEWEST_CHILDREN = 200, 1500, 30
# Surveys usually record all older people as 80 or 85.
_TOP_CODED_FROM = 80
# Outside this range, too few are on one side of the cut-off to tell classes apart.
_USUAL_SHARE = (0.1, 0.9)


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


def class_gaps(people: pd.DataFrame, shapes: dict[int, Shape]) -> dict[int, float]:
    """Lower minus upper class, before the skew. Each person is measured against their own age group."""
    people = _with_deviations(people, shapes)
    gaps = {}
    for age in shapes:
        near = _around(people, age, _ENOUGH_FOR_GAP)
        means = [np.average(part["deviation"], weights=part["weight"]) for _, part in near.groupby("upper")]
        gaps[age] = float(means[0] - means[1]) if len(means) == 2 else 0.0
    return gaps


def class_offsets(
    people: pd.DataFrame, shapes: dict[int, Shape], count: int
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """By age, each class's distance from everyone before the skew; and the variance that those distances make.

    The distance is the one that gives the class's share with obesity, which is the point; where obesity is rare, it
    is that of its mean. Those too young for a class have the youngest adults', in proportion to their spread.
    """
    people = _with_deviations(people, shapes)
    people = people.assign(over=(people["bmi"] >= OBESITY_CUTOFF).astype(float))
    youngest, offsets, variances = int(people["group"].min()), {}, {}
    for age, shape in shapes.items():
        near = _around(people, max(age, youngest), _ENOUGH_FOR_GAP * count)
        levels, weights = near["level"].astype(int), near["weight"]
        sizes = np.bincount(levels, weights, count)
        shares, scale = sizes / sizes.sum(), shapes[max(age, youngest)].spread
        means, overs = (
            np.bincount(levels, weights * near[name], count) / np.maximum(sizes, 1e-9)
            for name in ("deviation", "over")
        )
        if _USUAL_SHARE[0] < shares @ overs < _USUAL_SHARE[1]:
            means = scale * ndtri(overs.clip(0.001, 0.999))
        offsets[age] = np.where(sizes > 0, means - shares @ means, 0) * min(shape.spread / scale, 1)
        variances[age] = shares @ offsets[age] ** 2
    return pd.DataFrame(offsets).T, pd.Series(variances)


def _with_deviations(people: pd.DataFrame, shapes: dict[int, Shape]) -> pd.DataFrame:
    people = people.assign(deviation=0.0)
    for age, shape in shapes.items():
        rows = people["group"] == age
        people.loc[rows, "deviation"] = unskewed(
            people.loc[rows, "bmi"].to_numpy() - shape.median, shape.spread, shape.skew
        )
    return people


def age_shares(people: pd.DataFrame) -> dict[int, float]:
    """The survey's where it covers a whole group; elsewhere a stationary population's, to the same scale."""
    stationary = pd.Series(default_tables.STATIONARY_SHARES)
    weights = people.groupby("group")["weight"].sum()
    youngest, oldest = people["age"].min(), min(people["age"].max(), _TOP_CODED_FROM - 1)
    whole = [age for age in weights.index if youngest < age + 1 and age + YEARS_PER_STEP - 1 <= oldest]
    if whole:
        stationary[whole] = weights[whole] * stationary[whole].sum() / weights[whole].sum()
    return dict(zip(AGES, (100 * stationary / stationary.sum()).round(4).tolist(), strict=True))
