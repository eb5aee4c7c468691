"""How many have each disease, by age, sex and BMI."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, PROJECTED_AGES, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.tables import SEXES

_AGES = ("20-39", "40-59", "60+", "adults")


def count_ill(crowd: Crowd, bmi: Floats) -> Floats:
    """By projected age, sex, category of BMI and disease: the expected number who have it."""
    assert crowd.diseases is not None
    shape = len(PROJECTED_AGES), len(SEXES), len(CATEGORIES)
    # Counted from 1, so that the dead are in cell 0. There are too many for a signed byte.
    kinds = (len(CATEGORIES) * (~crowd.female).view(np.int8) + crowd.category(bmi) + 1).view(np.uint8)
    cells = ((kinds + shape[1] * shape[2] * np.uint8(crowd.age_indices)) * crowd.alive).astype(np.intp)
    sums = [np.bincount(cells, chances, 1 + math.prod(shape))[1:] for chances in crowd.diseases]
    return np.array(sums, np.float64).T.reshape(*shape, -1)


def adults_and_ill(counted: Floats, ill: Floats) -> Floats:
    """By age group, sex and category of BMI: the adults of a tally, and then the sum of `count_ill`."""
    people = np.add.reduceat(counted[..., tally.PEOPLE].sum(axis=2), range(len(CATEGORIES)), axis=-1)
    table = np.concatenate([people[..., None], tally.by_counted_age(ill)], axis=-1)
    table[: age_index(ADULT_AGE)] = 0
    return table


def health_table(runs: Sequence[Tallies], names: Sequence[str]) -> pd.DataFrame:
    """The mean of the runs, up to the last year that they all reached."""
    years, scale = min((run.years for run in runs), key=len), runs[0].scale
    if not (known := [run.diseases[: len(years)] for run in runs if run.diseases is not None]):
        raise InputError("this scenario has no diseases. A [health] table gives it some.")
    counts = np.mean(known, axis=0)
    sums = np.einsum("ga,ta...->tg...", np.array([Selection(ages).age_weights for ages in _AGES]), counts)
    for axis in (2, 3):
        sums = np.concatenate([sums.sum(axis=axis, keepdims=True), sums], axis=axis)
    keys = [years, _AGES, ("all", *SEXES), ("all", *CATEGORIES)]
    table = pd.MultiIndex.from_product(keys, names=["year", "ages", "sex", "bmi"]).to_frame(index=False)
    people, *ill = sums.reshape(len(table), -1).T
    shares = dict(zip(names, ill / np.where(people > 0, people, np.nan), strict=True))
    return table.assign(people=pd.Series(people * scale).round().astype("Int64"), **shares)
