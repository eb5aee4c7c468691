"""What a survey says of its classes by education: their sizes by year of birth, and their BMI."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinweight.batch.data.surveys.people import effective_size
from kinweight.batch.fitting.bmi.by_age import class_offsets
from kinweight.batch.fitting.bmi.distribution import Shape
from kinweight.model.shared.tables import SEXES

_NAMES = {
    2: ["lower", "upper"],
    3: ["low", "middle", "high"],
    4: ["low", "lower_middle", "upper_middle", "high"],
    5: ["lowest", "low", "middle", "high", "highest"],
}
# The effective number of people behind each decade's shares. A decade with fewer borrows from its neighbours.
_ENOUGH_FOR_SHARES = 600


@dataclass(frozen=True)
class ClassEvidence:
    names: list[str]
    shares: dict[str, dict[int, list[float]]]
    """By sex and year of birth."""
    offsets: tuple[pd.DataFrame, pd.DataFrame]
    """For each sex, by age and class: BMI against everyone's, before the skew."""
    variances: tuple["pd.Series[float]", "pd.Series[float]"]
    """For each sex, by age: the variance that those offsets make."""


def class_evidence(pooled: list[tuple[pd.DataFrame, dict[int, Shape]]]) -> ClassEvidence:
    """From each sex's people, brought to one level, and their BMI by age. One entry serves for both sexes."""
    count = int(max(people["level"].max() for people, _ in pooled)) + 1
    sides = [
        (people[people["level"].notna() & people["group"].isin(list(shapes))], shapes)
        for people, shapes in pooled
    ]
    found = [class_offsets(people, shapes, count) for people, shapes in sides]
    shares = {
        sex: _shares_by_birth(people, count)
        for sex, (people, _) in zip(SEXES, (sides[0], sides[-1]), strict=True)
    }
    return ClassEvidence(_NAMES[count], shares, (found[0][0], found[-1][0]), (found[0][1], found[-1][1]))


def _shares_by_birth(people: pd.DataFrame, count: int) -> dict[int, list[float]]:
    born, shares = people["year"] - people["age"], {}
    for middle in sorted(set((born // 10 * 10 + 5).astype(int))):
        for reach in range(5, 200, 5):
            if (
                effective_size((near := people[(born - middle).abs() <= reach])["weight"])
                >= _ENOUGH_FOR_SHARES
            ):
                break
        sums = np.bincount(near["level"].astype(int), near["weight"], count)
        shares[middle] = (sums / sums.sum()).round(3).tolist()
    return shares
