"""Statistics by age group and class: running sums for each step, and the table made from them."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from kinweight.agents.ages import ADULT_AGE, AGES, age_index, counted_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import SEVERE_OBESITY_CUTOFF
from kinweight.agents.classes import GROUPS, MOST_CLASSES
from kinweight.agents.cohort import Cohort
from kinweight.agents.crowd import Crowd, crowds
from kinweight.model.life_course.records import tally

SUMS = (
    "bmi", "prs", "crs", "bmi_squared", "prs_squared", "crs_squared", "log_bmi",
    "people", "normal_or_more", "overweight_or_more", "obesity",
)  # fmt: skip
PEOPLE, OBESITY = SUMS.index("people"), SUMS.index("obesity")
_CELL_NUMBERS = np.arange(1, 2 * MOST_CLASSES + 1, dtype=np.int8)[:, None]
# Where fewer than this share of the rows are alive, it pays to pick them out first.
_SPARSE = 0.55


def take_census(cohorts: Sequence[Cohort], counts: Floats, bmi_of: Callable[[Crowd], Floats]) -> Floats:
    """The `SUMS` of the living, indexed by age group, group (lower, upper) and sum. It fills in `counts` too."""
    classes = cohorts[0].classes
    sums: Floats = np.zeros((len(AGES), 2 * len(classes), PEOPLE))
    people: Floats = np.zeros((len(AGES), 2 * len(classes), len(tally.BMI_CLASSES)))
    # More threads would add in another order, and so round otherwise.
    with _blas().limit(limits=1):
        for crowd in crowds(cohorts):
            for block in crowd.blocks():
                _add_block(sums, people, *_without_most_of_the_dead(crowd, block), bmi_of)
    sums, people = sums.reshape(*counts.shape[:3], -1), people.reshape(*counts.shape[:3], -1)
    counts[..., tally.PEOPLE], counts[..., tally.BMI_SUM] = people, sums[..., 0]
    at_or_over = people.sum(axis=1)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    by_class = np.concatenate([sums.sum(axis=1), at_or_over[..., :-1]], axis=-1)
    return np.add.reduceat(by_class, [0, classes.upper_level], axis=1)


def not_taken(counts: Floats) -> Floats:
    """Stands in for the census of a step that nobody asks about."""
    counts[..., tally.PEOPLE] = counts[..., tally.BMI_SUM] = np.nan
    return np.full((len(AGES), 2, len(SUMS)), np.nan)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _without_most_of_the_dead(crowd: Crowd, block: Crowd) -> tuple[Crowd, list[int]]:
    """With the number of rows that each cohort keeps."""
    parts = block.parts(block.alive)
    living = [int(np.count_nonzero(part)) for part in parts]
    kept = [
        count if count < _SPARSE * len(part) else len(part) for count, part in zip(living, parts, strict=True)
    ]
    if sum(kept) == len(block):
        return block, kept
    shown = block.alive
    if len(parts) > 1:
        shown = shown | np.repeat(
            [count == len(part) for count, part in zip(kept, parts, strict=True)], np.diff(crowd.starts)
        )
    return crowd.only(shown.nonzero()[0] + block.first_row), kept


def _add_block(
    sums: Floats, people: Floats, block: Crowd, sizes: list[int], bmi_of: Callable[[Crowd], Floats]
) -> None:
    bmi, (pairs, kinds) = bmi_of(block), people.shape[1:]
    # Rows whose length is a power of two would compete for the same places in the processor's cache.
    values = np.empty((PEOPLE, len(bmi) + 8))[:, : len(bmi)]
    np.log(bmi, out=values[6])
    for row, column in enumerate((bmi, block.prs, block.crs)):
        values[row] = column
        np.multiply(column, column, out=values[3 + row])
    # Counted from 1, so that the dead are in cell 0.
    cells = (pairs // 2 * (~block.female).view(np.int8) + block.level + 1) * block.alive.view(np.int8)
    members = (cells == _CELL_NUMBERS[:pairs]).view(np.int8).astype(np.float64)
    indices = [counted_index(cohort.age) for cohort in block.cohorts]
    for index, (start, end) in zip(
        indices, itertools.pairwise([0, *itertools.accumulate(sizes)]), strict=True
    ):
        sums[index] += members[:, start:end] @ values[:, start:end].T
    cells *= kinds
    for over in (*block.reaches_cutoffs(bmi), bmi >= SEVERE_OBESITY_CUTOFF):
        cells += over.view(np.int8)
    width = (1 + pairs) * kinds
    if len(indices) == 1:
        people[indices[0]] += np.bincount(cells, minlength=width)[kinds:].reshape(pairs, kinds)
    else:
        counts = np.bincount(width * np.array(indices).repeat(sizes) + cells, minlength=width * len(people))
        people += counts.reshape(len(people), -1, kinds)[:, 1:]


def prevalence(sums: Floats) -> float:
    """The share with obesity in any part of a census; NaN where nobody is counted."""
    # Python's sum is the quicker for so few numbers, and the DataCollector asks twenty times a step.
    people, with_obesity = (sum(sums[..., column].ravel().tolist()) for column in (PEOPLE, OBESITY))
    return float(with_obesity / people) if people else float("nan")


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
            "people": np.nan_to_num(sums["people"]).astype(np.int64),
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
