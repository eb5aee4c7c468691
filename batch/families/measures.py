"""Each measure of a family: which rows it takes from the pedigree, and the statistic of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np

from kinweight.agents.ages import age_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.batch.families.kin import SCORED_AGE, Kin
from kinweight.model.shared.confidence import t_95

_YOUNG = 20
_PARTS = 20
_FEWEST_ROWS = 10

# Ids that keep one family's rows together, and the rows' values as columns.
Rows = tuple[Integers, np.ndarray]


@dataclass(frozen=True)
class Measure:
    kind: str
    title: str
    rows: Callable[[Kin], Rows]
    statistic: Callable[[Floats], float]

    def value(self, kin: Kin) -> float:
        return self._of(self._complete(kin)[1])

    def with_interval(self, kin: Kin) -> tuple[float, float, float]:
        """The 95% interval is a jackknife's, which leaves out a twentieth of the families at a time."""
        families, values = self._complete(kin)
        value = self._of(values)
        without = np.array([self._of(values[:, families % _PARTS != part]) for part in range(_PARTS)])
        half_width = float(t_95(_PARTS - 1) * without.std() * np.sqrt(_PARTS - 1))
        return value, value - half_width, value + half_width

    def _complete(self, kin: Kin) -> Rows:
        families, values = self.rows(kin)
        whole = np.isfinite(values).all(axis=0)
        return families[whole], values[:, whole].astype(np.float64)

    def _of(self, values: Floats) -> float:
        with np.errstate(all="ignore"):
            found = float(self.statistic(values)) if values.shape[1] >= _FEWEST_ROWS else np.nan
        return found if np.isfinite(found) else np.nan


def _family_of(kin: Kin, ids: Integers) -> Integers:
    return np.where(kin.mother[ids] < 0, ids, kin.mother[ids])


def _relatives(pairs_of: Callable[[Kin], Integers], ages: Iterable[int], kin: Kin) -> Rows:
    pairs, columns = pairs_of(kin), [age_index(age) for age in ages]
    return np.tile(_family_of(kin, pairs[0]), len(columns)), np.hstack(
        [kin.score[pairs, column] for column in columns]
    )


def _over_time(trait: str, ages: Iterable[int], years: int, kin: Kin) -> Rows:
    values = getattr(kin, trait)
    spans = [values[:, [age_index(age), age_index(age + years)]].T for age in ages]
    return np.tile(_family_of(kin, np.arange(len(values))), len(spans)), np.hstack(spans)


def _trios(kin: Kin) -> Rows:
    children = np.flatnonzero(kin.mother >= 0)
    return kin.mother[children], kin.obesity[
        [kin.mother[children], kin.father[children], children], age_index(_YOUNG)
    ]


def _with_risk_scores(kin: Kin) -> Rows:
    return _family_of(kin, np.arange(len(kin.score))), np.vstack(
        [kin.risk_scores.T, kin.score[:, age_index(SCORED_AGE)]]
    )


def _correlation(values: Floats) -> float:
    return float(np.asarray(np.corrcoef(values))[0, 1])


def _share(flags: np.ndarray, among: np.ndarray) -> float:
    return float(np.float64(flags[among].sum()) / np.float64(among.sum()))


def _changing(start: int, values: Floats) -> float:
    return _share(values[1] != start, values[0] == start)


def _child_risk(parents: int, values: Floats) -> float:
    return _share(values[2], values[0] + values[1] == parents)


def _odds_ratio(exposed: float, unexposed: float) -> float:
    return float(np.float64(exposed * (1 - unexposed)) / (unexposed * (1 - exposed)))


def _parents_odds_ratio(parents: int, values: Floats) -> float:
    return _odds_ratio(_child_risk(parents, values), _child_risk(0, values))


def _mothers_odds_ratio(values: Floats) -> float:
    return _odds_ratio(_share(values[2], values[0] == 1), _share(values[2], values[0] == 0))


def _variance_share(source: int, values: Floats) -> float:
    """Each score's standardised slope times its correlation with BMI, and what is left."""
    correlations = np.nan_to_num(np.asarray(np.corrcoef(values)))
    shares = np.linalg.lstsq(correlations[:2, :2], correlations[:2, 2])[0] * correlations[:2, 2]
    return float([*shares, 1 - shares.sum()][source])


def _kin(title: str, pairs: str, ages: Iterable[int] = (_YOUNG,)) -> Measure:
    return Measure("relatives", title, partial(_relatives, attrgetter(pairs), ages), _correlation)


def _tracking(title: str, ages: Iterable[int], years: int) -> Measure:
    return Measure("tracking", title, partial(_over_time, "score", ages, years), _correlation)


_FIVE_YEARS = partial(_over_time, "obesity", (20, 25, 30, 35), 5)
MEASURES = {
    "parent_child": _kin("Parent and child", "parents"),
    "siblings": _kin("Siblings", "siblings"),
    "half_siblings": _kin("Half-siblings", "half_siblings"),
    "partners": _kin("Partners at 25-34", "partners", (25, 30)),
    "partners_midlife": _kin("Partners at 40-49", "partners", (40, 45)),
    "grandparents": _kin("Grandparent and grandchild", "grandparents"),
    "aunts_uncles": _kin("Aunt or uncle", "aunts_and_uncles"),
    "cousins": _kin("Cousins", "cousins"),
    "tracking_5": _tracking("An adult, 5 years on", (20, 25, 30, 35), 5),
    "tracking_10": _tracking("An adult, 10 years on", (20, 25, 30), 10),
    "tracking_20": _tracking("An adult, 20 years on", (20, 25), 20),
    "tracking_30": _tracking("An adult, 30 years on", (20,), 30),
    "tracking_from_0_4": _tracking("Ages 0-4 with 20-24", (0,), 20),
    "tracking_from_5_9": _tracking("Ages 5-9 with 20-24", (5,), 15),
    "tracking_from_10_14": _tracking("Ages 10-14 with 20-24", (10,), 10),
    "tracking_from_15_19": _tracking("Ages 15-19 with 25-29", (15,), 10),
    "enter_obesity": Measure("share", "Enter obesity in 5 years", _FIVE_YEARS, partial(_changing, 0)),
    "leave_obesity": Measure("share", "Leave obesity in 5 years", _FIVE_YEARS, partial(_changing, 1)),
    "child_obesity_0_parents": Measure(
        "share", "Obesity, if neither parent has it", _trios, partial(_child_risk, 0)
    ),
    "child_obesity_1_parent": Measure(
        "share", "Obesity, if one parent has it", _trios, partial(_child_risk, 1)
    ),
    "child_obesity_2_parents": Measure(
        "share", "Obesity, if both parents have it", _trios, partial(_child_risk, 2)
    ),
    "variance_genes": Measure("share", "Variance from genes", _with_risk_scores, partial(_variance_share, 0)),
    "variance_household": Measure(
        "share", "Variance from the household", _with_risk_scores, partial(_variance_share, 1)
    ),
    "variance_rest": Measure(
        "share", "Variance from the rest", _with_risk_scores, partial(_variance_share, 2)
    ),
    "odds_ratio_mother": Measure("odds", "Mother has obesity", _trios, _mothers_odds_ratio),
    "odds_ratio_1_parent": Measure("odds", "One parent has it", _trios, partial(_parents_odds_ratio, 1)),
    "odds_ratio_2_parents": Measure("odds", "Both parents have it", _trios, partial(_parents_odds_ratio, 2)),
}
