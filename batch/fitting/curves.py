"""Age curves, the class gap and the age structure from one survey's people."""

from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, YEARS_PER_STEP, age_index
from kinweight.batch.data.people import effective_size
from kinweight.batch.fitting.shape import Shape, fit_shape
from kinweight.model.life_course import curves, united_states
from kinweight.model.life_course.parameters import LifeCourseParameters

# Effective sample sizes. A group with fewer borrows from its neighbours.
_ENOUGH_FOR_SHAPE, _ENOUGH_FOR_GAP, _FEWEST_CHILDREN = 200, 1500, 30
# Surveys usually record all older people as 80 or 85.
_TOP_CODED_FROM = 80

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


def fit_curves(people: pd.DataFrame) -> dict[str, Any]:
    """Life-course parameters whose founders are distributed as these people are."""
    covered = covered_ages(people)
    shapes = {age: fit_shape(*_values(_around(people, age, _ENOUGH_FOR_SHAPE))) for age in covered}
    parameters = dict(STEADY)
    gaps, share = dict.fromkeys(covered, 0.0), 0.5
    if "upper" in people and people["upper"].nunique() == 2:
        classed = people[people["upper"].notna() & people["group"].isin(covered)]
        share = round(float(np.average(classed["upper"], weights=classed["weight"])), 3)
        gaps = _class_gaps(classed, shapes)
        defaults = LifeCourseParameters()
        moving = defaults.upward_mobility + defaults.downward_mobility
        parameters |= {"upper_share": share, "upward_mobility": round(moving * share, 5)}
        parameters |= {"downward_mobility": round(moving * (1 - share), 5), "class_gap": _rounded(gaps)}
    # The three sources of spread keep the default proportions: a survey cannot tell them apart.
    defaults_by_source = np.array([curves.DEFAULT_BETA, curves.DEFAULT_GAMMA, curves.DEFAULT_SIGMA])
    default_spread = np.sqrt((defaults_by_source**2).sum(axis=0))
    spreads = {
        age: np.sqrt(max(s.spread**2 - share * (1 - share) * gaps[age] ** 2, 0)) for age, s in shapes.items()
    }
    for age in AGES[: age_index(min(covered[0], ADULT_AGE))]:
        shapes[age] = Shape(float(curves.DEFAULT_ALPHA[age_index(age)]), 0, 0)
        spreads[age] = default_spread[age_index(age)]
    for name, part in zip(
        ("beta", "gamma", "sigma"), (defaults_by_source / default_spread)[:, 0], strict=True
    ):
        parameters[name] = _rounded({age: part * spread for age, spread in spreads.items()})
    return parameters | {
        "alpha": _rounded({age: shape.median for age, shape in shapes.items()}),
        "skew": _rounded({age: shape.skew for age, shape in shapes.items()}),
        "age_shares": _age_shares(people),
    }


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


def _age_shares(people: pd.DataFrame) -> dict[int, float]:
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
