"""How many have each disease, by age, sex and BMI."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, PROJECTED_AGES, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.tally import by_counted_age
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.tables import SEXES

_AGES = ("20-39", "40-59", "60+", "adults")


def no_diseases(diseases: int) -> Floats:
    return np.zeros((len(AGES), len(SEXES), len(CATEGORIES), 1 + diseases))


def count_diseases(living: Crowd, bmi: Floats, diseases: int) -> Floats:
    """By age group, sex and category of BMI: adults, and then the expected number with each disease."""
    if living.cohorts[0].age < ADULT_AGE or living.diseases is None:
        return no_diseases(diseases)
    shape = len(PROJECTED_AGES), len(SEXES), len(CATEGORIES)
    cells = len(CATEGORIES) * living.ages_and_sexes + living.category(bmi)
    sums = np.array([np.bincount(cells, each, math.prod(shape)) for each in (None, *living.diseases)]).T
    counts = by_counted_age(sums.reshape(*shape, -1).astype(np.float64))
    counts[: age_index(ADULT_AGE)] = 0
    return counts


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
