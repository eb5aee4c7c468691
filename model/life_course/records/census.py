"""Statistics by age group and class: running sums for each step, and the table made from them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, age_index, counted_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import SEVERE_OBESITY_CUTOFF, reaches_cutoffs
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.records import tally

GROUPS = ("all", "lower", "upper")
SUMS = (
    "bmi", "prs", "crs", "bmi_squared", "prs_squared", "crs_squared", "log_bmi",
    "people", "normal_or_more", "overweight_or_more", "obesity",
)  # fmt: skip
PEOPLE, OBESITY = SUMS.index("people"), SUMS.index("obesity")


def take_census(cohorts: Iterable[Cohort], counts: Floats) -> Floats:
    """The `SUMS` of the living, indexed by age group, class (lower, upper) and sum. It fills in `counts` too."""
    census = np.zeros((len(AGES), 2, len(SUMS)))
    for cohort in cohorts:
        for rows in cohort.blocks():
            _add_block(census[counted_index(cohort.age)], counts[counted_index(cohort.age)], cohort, rows)
    at_or_over = counts[..., tally.PEOPLE].sum(axis=1)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    census[..., PEOPLE:] = at_or_over[..., :-1]
    return census


def _add_block(sums: Floats, counts: Floats, cohort: Cohort, rows: slice) -> None:
    bmi, female, alive = cohort.bmi(rows), cohort.female[rows], cohort.alive[rows]
    values = np.empty((PEOPLE + 1, len(bmi)))
    values[0], values[1], values[2] = bmi, cohort.prs[rows], cohort.crs[rows]
    np.square(values[:3], out=values[3:6])
    np.log(bmi, out=values[6])
    np.multiply(bmi, female, out=values[7])
    upper = alive & cohort.upper[rows]
    # einsum, unlike BLAS, adds in one order whatever the number of threads.
    totals = np.einsum("gn,kn->gk", np.array((alive ^ upper, upper), dtype=np.float64), values)
    sums[:, :PEOPLE] += totals[:, :PEOPLE]
    counts[..., tally.BMI_SUM] += totals[:, 7], totals[:, 0] - totals[:, 7]
    kinds = len(tally.BMI_CLASSES)
    codes = 1 + kinds * tally.cells(female, upper)
    for over in (*reaches_cutoffs(bmi, cohort.age, female), bmi >= SEVERE_OBESITY_CUTOFF):
        codes += over.view(np.int8)
    counts[..., tally.PEOPLE] += np.bincount(codes * alive, minlength=1 + 4 * kinds)[1:].reshape(2, 2, kinds)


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
