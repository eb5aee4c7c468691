"""How many have each disease, by age, sex and BMI."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, counted_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import CATEGORIES, bmi_category
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.tables import SEXES

_AGES = ("20-39", "40-59", "60+", "adults")


def count_diseases(cohorts: Sequence[Cohort], bmis: dict[int, Floats], diseases: int) -> Floats:
    """By age group, sex and category of BMI: adults, and then the expected number with each disease."""
    counts, size = (
        np.zeros((len(AGES), len(SEXES), len(CATEGORIES), 1 + diseases)),
        len(SEXES) * len(CATEGORIES),
    )
    for cohort in (cohort for cohort in cohorts if cohort.age >= ADULT_AGE):
        cells = (
            bmi_category(bmis[cohort.birth_step], cohort.age, cohort.female)
            + len(CATEGORIES) * ~cohort.female
        )
        cells = np.where(cohort.alive, cells, size)
        chances = () if cohort.diseases is None else cohort.diseases
        sums = [np.bincount(cells, each, size + 1)[:size] for each in (None, *chances)]
        counts[counted_index(cohort.age)] += np.array(sums).T.reshape(counts.shape[1:])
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
