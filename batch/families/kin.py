"""Everyone who lived in a run, with their BMI at each age, and the pairs of relatives among them."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from kinweight.agents.ages import YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.columns import NOBODY
from kinweight.model.life_course.records.history import Records

OLDEST = 50
SCORED_AGE = 40
# A smaller group's ranks say too little.
_FEWEST_RANKED = 5


class Kin:
    """Arrays are indexed by id. Their last row is empty, so that NOBODY finds nothing. Pairs are two rows of ids."""

    def __init__(self, history: list[Records]) -> None:
        size = 2 + max(int(records["person_id"].max(initial=0)) for records in history)
        self.score = np.full((size, age_index(OLDEST) + 1), np.nan, np.float32)
        """BMI by age, as a normal score among those of the same age, sex and year."""
        self.obesity = np.full_like(self.score, np.nan)
        self.risk_scores = np.full((size, 2), np.nan)
        self.mother, self.father, self.wife = np.full((3, size), NOBODY)
        for records in history:
            self._add(records)

    def _add(self, records: Records) -> None:
        kept = records["age"] <= OLDEST
        ids, ages, female, bmi = (records[name][kept] for name in ("person_id", "age", "sex", "bmi"))
        steps, columns = records["step"][kept], ages // YEARS_PER_STEP
        groups = ((steps - steps[:1]).astype(np.int64) * (OLDEST + 1) + columns) * 2 + female
        self.score[ids, columns] = _normal_scores(bmi, groups)
        self.obesity[ids, columns] = records["category"][kept] == len(CATEGORIES) - 1
        self.mother[ids], self.father[ids] = records["mother_id"][kept], records["father_id"][kept]
        self.wife[ids] = np.where(female, NOBODY, records["partner_id"][kept])
        scored = records["age"] == SCORED_AGE
        self.risk_scores[records["person_id"][scored]] = np.column_stack(
            [records[name][scored] for name in ("prs", "crs")]
        )

    @cached_property
    def parents(self) -> Integers:
        children = np.flatnonzero(self.mother != NOBODY)
        return np.hstack([[parent[children], children] for parent in (self.mother, self.father)])

    @cached_property
    def _sharing_a_parent(self) -> Integers:
        """Full siblings are here twice."""
        pairs = _joined(self.parents, self.parents)
        return pairs[:, pairs[0] < pairs[1]]

    @cached_property
    def siblings(self) -> Integers:
        children = np.flatnonzero(self.mother != NOBODY)
        couples = np.array([self.mother[children] * len(self.mother) + self.father[children], children])
        pairs = _joined(couples, couples)
        return pairs[:, pairs[0] < pairs[1]]

    @property
    def half_siblings(self) -> Integers:
        first, second = pairs = self._sharing_a_parent
        return pairs[
            :, (self.mother[first] == self.mother[second]) != (self.father[first] == self.father[second])
        ]

    @property
    def partners(self) -> Integers:
        men = np.flatnonzero(self.wife != NOBODY)
        return np.array([self.wife[men], men])

    @property
    def grandparents(self) -> Integers:
        return _joined(self.parents[::-1], self.parents)

    @property
    def aunts_and_uncles(self) -> Integers:
        return _joined(np.hstack([self.siblings, self.siblings[::-1]]), self.parents)

    @property
    def cousins(self) -> Integers:
        return _joined(_joined(self.siblings, self.parents), self.parents)


def _joined(left: Integers, right: Integers) -> Integers:
    """From pairs (k, a) and (k, b), every pair (a, b)."""
    both = pd.DataFrame({"key": left[0], "a": left[1]}).merge(pd.DataFrame({"key": right[0], "b": right[1]}))
    return np.asarray(both[["a", "b"]].to_numpy().T)


def _normal_scores(values: Floats, groups: Integers) -> Floats:
    order = np.argsort(values + groups * (values.max(initial=0) + 1))
    sizes = np.bincount(groups)
    ranks = np.empty(len(values))
    ranks[order] = np.arange(len(values))
    scores = ndtri((ranks - (sizes.cumsum() - sizes)[groups] + 0.5) / sizes[groups])
    # Where everyone has the same BMI, ranks would only be the order of the rows.
    means = np.bincount(groups, values) / np.maximum(sizes, 1)
    varies = np.bincount(groups, np.abs(values - means[groups])) > 1e-6 * sizes
    return np.where(((sizes >= _FEWEST_RANKED) & varies)[groups], scores, np.nan)
