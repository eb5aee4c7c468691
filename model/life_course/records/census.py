"""Statistics by age group and class: running sums for each step, and the table made from them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import reaches_cutoffs
from kinweight.agents.cohort import Cohort

GROUPS = ("all", "lower", "upper")
SUMS = (
    "bmi", "prs", "crs", "bmi_squared", "prs_squared", "crs_squared", "log_bmi",
    "people", "normal_or_more", "overweight_or_more", "obesity",
)  # fmt: skip
PEOPLE, OBESITY = SUMS.index("people"), SUMS.index("obesity")


def take_census(cohorts: Iterable[Cohort]) -> Floats:
    """The `SUMS` of the living, indexed by age group, class (lower, upper) and sum."""
    census = np.zeros((len(AGES), 2, len(SUMS)))
    for cohort in cohorts:
        for rows in cohort.blocks():
            _add_block(census[age_index(cohort.age)], cohort, rows)
    return census


def _add_block(sums: Floats, cohort: Cohort, rows: slice) -> None:
    bmi = cohort.bmi(rows)
    values = np.empty((PEOPLE, len(bmi)))
    values[0], values[1], values[2] = bmi, cohort.prs[rows], cohort.crs[rows]
    np.square(values[:3], out=values[3:6])
    np.log(bmi, out=values[6])
    upper = cohort.alive[rows] & cohort.upper[rows]
    classes = (cohort.alive[rows] ^ upper, upper)
    # einsum, unlike BLAS, adds in one order whatever the number of threads.
    sums[:, :PEOPLE] += np.einsum("gn,kn->gk", np.array(classes, dtype=np.float64), values)
    reached = reaches_cutoffs(bmi, cohort.age, cohort.female[rows])
    sums[:, PEOPLE:] += [
        [np.count_nonzero(members), *(np.count_nonzero(members & over) for over in reached)]
        for members in classes
    ]


def prevalence(sums: Floats) -> float:
    """The share with obesity in any part of a census; NaN where nobody is counted."""
    people = sums[..., PEOPLE].sum()
    return float(sums[..., OBESITY].sum() / people) if people else float("nan")


def adult_prevalence(census: Floats) -> float:
    return prevalence(census[age_index(ADULT_AGE) :])


def results_table(censuses: list[Floats], years: list[int]) -> pd.DataFrame:
    """A row for each step, age group and group. Statistics of nobody are NaN, never zero."""
    by_class = np.stack(censuses)
    everyone = by_class.sum(axis=2, keepdims=True)
    sums = dict(zip(SUMS, np.concatenate([everyone, by_class], axis=2).reshape(-1, len(SUMS)).T, strict=True))
    people = np.where(sums["people"] > 0, sums["people"], np.nan)
    upper_people = (by_class[:, :, 1:, PEOPLE] * [group != "lower" for group in GROUPS]).ravel()

    def sd(name: str) -> Floats:
        squares = np.maximum(sums[f"{name}_squared"] - sums[name] ** 2 / people, 0)
        spread: Floats = np.sqrt(squares / np.where(people > 1, people - 1, np.nan))
        return spread

    step, age, group = np.indices((len(censuses), len(AGES), len(GROUPS))).reshape(3, -1)
    return pd.DataFrame(
        {
            "step": step,
            "year": np.array(years)[step],
            "age": np.array(AGES)[age],
            "group": pd.Index(GROUPS).take(group),
            "people": sums["people"].astype(np.int64),
            "obesity": sums["obesity"] / people,
            "mean_bmi": sums["bmi"] / people,
            "sd_bmi": sd("bmi"),
            "mean_log_bmi": sums["log_bmi"] / people,
            "mean_prs": sums["prs"] / people,
            "sd_prs": sd("prs"),
            "mean_crs": sums["crs"] / people,
            "sd_crs": sd("crs"),
            "upper_share": upper_people / people,
            "underweight": (people - sums["normal_or_more"]) / people,
            "normal": (sums["normal_or_more"] - sums["overweight_or_more"]) / people,
            "overweight": (sums["overweight_or_more"] - sums["obesity"]) / people,
        }
    )
