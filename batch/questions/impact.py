"""What a what-if changes, counted in people, years and lives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Flags, Floats
from kinweight.batch.running.intervals import Replicates
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.timing import summed_until, value_in
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies

MEASURES = ("people_with_obesity", "years_with_obesity", "deaths", "life_years")
_OBESITY = slice(tally.FIELDS.index("obesity_under_40"), tally.PEOPLE.stop)
_COUNTED = _OBESITY, tally.PEOPLE, [tally.FIELDS.index("deaths")]

Pairs = Sequence[tuple[Tallies, Tallies]]


@dataclass(frozen=True)
class Cohorts:
    """Which age groups count, by step: at the step, just before it, and in the five years that lead up to it."""

    at_steps: Flags
    just_before: Flags
    on_the_way: Flags

    @classmethod
    def always(cls, cells: Flags) -> "Cohorts":
        return cls(cells, cells, cells)


def split_cohorts(entries: Sequence[Intervention], years: Sequence[int]) -> dict[str, Cohorts]:
    """Everyone; the birth cohorts that these interventions have reached so far; and the others, by their birth."""
    born = np.subtract.outer(np.arange(len(years)), np.arange(len(AGES)))
    cohorts = {"all": Cohorts.always(np.ones_like(born, np.bool_))}
    if not entries:
        return cohorts

    def inside(*lags: int) -> Flags:
        holding = [[e for e in entries if all(e.applies_in(year - lag) for lag in lags)] for year in years]
        return np.array([[any(e.includes(age) for e in each) for age in AGES] for each in holding])

    now = inside(0)
    earlier = np.array([np.isin(born[step], born[:step][now[:step]]) for step in range(len(years))])
    reached = (earlier | now, earlier | inside(0, YEARS_PER_STEP), earlier)
    is_younger = born > born[now].min(initial=len(years))
    return cohorts | {
        "reached": Cohorts(*reached),
        "later": Cohorts(*(~cells & is_younger for cells in reached)),
        "earlier": Cohorts(*(~cells & ~is_younger for cells in reached)),
    }


def differences(pairs: Pairs, years: Sequence[float], selection: Selection, cohorts: Cohorts) -> Floats:
    """The second side less the first, by pair, measure and year."""
    return differences_in(changes_by_age(pairs, selection), pairs[0][0].start_year, years, cohorts)


def changes_by_age(pairs: Pairs, selection: Selection) -> Floats:
    """At the steps and just before them; then by step, age group, what is counted, and pair."""
    steps = min(len(side.counts) for side in pairs[0])

    def counted(sides: Sequence[Tallies]) -> Floats:
        sums = np.array([side.scale * side.sums(selection)[:steps] for side in sides])
        return np.array([sums[..., fields].sum(axis=-1) for fields in _COUNTED]).transpose(2, 3, 0, 1)

    base, other = zip(*pairs, strict=True)
    before = [[side.just_before() for side in sides] for sides in (base, other)]
    return np.array([counted(other) - counted(base), counted(before[1]) - counted(before[0])])


def differences_in(changes: Floats, start: int, years: Sequence[float], cohorts: Cohorts) -> Floats:
    """`differences`, from `changes_by_age`."""
    at_steps, before, on_the_way, on_the_way_before = (
        np.einsum("tacp,ta->tcp", changes[moment], cells.astype(np.float64))
        for moment, cells in (
            (0, cohorts.at_steps),
            (1, cohorts.just_before),
            (0, cohorts.on_the_way),
            (1, cohorts.on_the_way),
        )
    )
    # A jump can change the deaths of the children who are born at it.
    deaths = on_the_way[:, 2].cumsum(axis=0)
    deaths_before = deaths + (on_the_way_before - on_the_way)[:, 2]
    by_year = [
        [
            value_in(year, start, at_steps[:, 0], before[:, 0]),
            summed_until(year, start, at_steps[:, 0], before[:, 0]),
            value_in(year, start, deaths, deaths_before),
            summed_until(year, start, at_steps[:, 1], before[:, 1]),
        ]
        for year in years
    ]
    return np.array(by_year).transpose(2, 1, 0)


def impact_table(values: Floats, years: Sequence[float], kind: Replicates) -> pd.DataFrame:
    """From `differences`."""
    mean, low, high = (each.ravel().round(2) + 0.0 for each in kind.summary(values))
    labels = {"year": np.tile(years, len(MEASURES)), "measure": np.repeat(MEASURES, len(years))}
    return pd.DataFrame(labels | {"difference": mean, "low": low, "high": high})
