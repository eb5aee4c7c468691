"""From a survey's education to classes."""

import re

import numpy as np
import pandas as pd

from kinweight.agents.classes import MOST_CLASSES
from kinweight.batch.data.reading.publishers import KNOWN, unaccented

_SMALLEST_SHARE = 0.04
_SECONDARY_YEARS, _DEGREE_YEARS = 12, 16


def levels_of_education(
    answers: pd.Series, weights: "pd.Series[float]"
) -> "tuple[pd.Series[float], str] | None":
    """Each person's level from 0, and in words how it was found. None if the answers have no order that is known."""
    distinct = answers.dropna().unique()
    if not len(distinct):
        return None
    if any(isinstance(answer, str) for answer in distinct):
        found = {answer: _level_named(str(answer)) for answer in distinct}
        if None in found.values():
            return None
        ranks, how = answers.map(found), "its words"
    elif len(distinct) <= MOST_CLASSES:
        ranks, how = answers, "its codes, in rising order"
    elif answers.max() >= _DEGREE_YEARS:
        ranks = answers.mask(
            answers.notna(), np.digitize(answers.astype(float), (_SECONDARY_YEARS, _DEGREE_YEARS))
        )
        how = f"years of schooling, cut at {_SECONDARY_YEARS} and {_DEGREE_YEARS}"
    else:
        shares = weights.groupby(answers).sum() / weights[answers.notna()].sum()
        ranks, how = answers.map((3 * (shares.cumsum() - shares / 2)) // 1), "thirds of its rising codes"
    levels = _without_rare(ranks.astype(float), weights)
    return (levels, how) if levels.nunique() > 1 else None


def _level_named(answer: str) -> int | None:
    return next(
        (level for level, pattern in KNOWN["education"]["levels"] if re.search(pattern, unaccented(answer))),
        None,
    )


def _without_rare(ranks: "pd.Series[float]", weights: "pd.Series[float]") -> "pd.Series[float]":
    """A class with too few people to measure joins its smaller neighbour."""
    while (shares := weights.groupby(ranks).sum() / weights[ranks.notna()].sum()).min() < _SMALLEST_SHARE:
        place = int(shares.argmin())
        neighbours = shares.iloc[max(place - 1, 0) : place + 2].drop(shares.index[place])
        ranks = ranks.mask(ranks == shares.index[place], neighbours.index[int(neighbours.argmin())])
    return ranks.rank(method="dense") - 1
