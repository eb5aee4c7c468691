"""Small tools that many tests share."""

import os
from pathlib import Path

import numpy as np
import pytest

from kinweight.model import LifeCourseModel

ROOT = Path(__file__).parents[2]
NEUTRAL = {"fertility_differential": 0, "assortative_mating": 0, "parental_weight": 1}
FAITHFUL = {"fidelity": 1, "parental_weight": 1, "gxe": 0}

# Thousands of comparisons are made in all, so a single one must be very unlikely to fail by chance.
STANDARD_ERRORS = 4


def real_data(name):
    """A real survey or table, which cannot be shipped. The test is skipped without it."""
    path = Path(os.environ.get("KINWEIGHT_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip("no real data: set KINWEIGHT_DATA to their folder")
    return path


def finished(rng=1, track_agents=False, **parameters):
    model = LifeCourseModel(rng=rng, track_agents=track_agents, **parameters)
    model.run_model()
    return model


def last_row(model, age=40, group="all"):
    return model.layout.select(model.results(), age=age, group=group).iloc[-1]


def assert_near(value, expected, standard_error, rounding=0.0):
    assert abs(value - expected) <= STANDARD_ERRORS * standard_error + rounding, (
        f"{value} is not {expected} (standard error {standard_error})"
    )


def assert_mean(values, expected, rounding=0.0):
    values = np.asarray(values, dtype=float)
    assert_near(values.mean(), expected, values.std(ddof=1) / np.sqrt(len(values)), rounding)


def assert_share(flags, expected):
    assert_near(np.mean(flags), expected, np.sqrt(expected * (1 - expected) / len(flags)))


def with_parents(model):
    """Newborns after step 0, each with the columns of both parents at the birth."""
    lives = model.life_courses()
    children = lives[(lives["age"] == 0) & (lives["step"] > 0)]
    for role in ("mother", "father"):
        parents = lives.drop(columns=["mother_id", "father_id"]).rename(columns={"person_id": "id"})
        parents = parents.add_prefix(f"{role}_").rename(columns={f"{role}_step": "step"})
        children = children.merge(parents, on=[f"{role}_id", "step"], validate="many_to_one")
    return children


def by_year(model_class, **parameters):
    model = model_class(**parameters)
    model.run_model()
    return model.results().set_index("year")
