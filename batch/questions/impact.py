"""What a what-if changes, counted in people, years and lives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Flags, Floats
from kinweight.batch.running.prevalence import mean_with_interval
from kinweight.model.life_course.parameters import LifeCourseParameters
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies

MEASURES = ("people_with_obesity", "years_with_obesity", "deaths", "life_years")
GROUPS = (("female", "all"), ("male", "all"), ("all", "lower"), ("all", "upper"))
_OBESITY = slice(tally.FIELDS.index("obesity_under_40"), tally.PEOPLE.stop)

Pairs = Sequence[tuple[Tallies, Tallies]]


def impact(
    pairs: Pairs, base: LifeCourseParameters, other: LifeCourseParameters, centiles: bool
) -> pd.DataFrame:
    """For everyone; for the birth cohorts that an intervention's years and ages include; and for those born later."""
    steps = min(len(side.counts) for side in pairs[0])
    born = np.subtract.outer(np.arange(steps), np.arange(len(AGES)))
    cohorts = {"all": np.ones_like(born, np.bool_)}
    entries = [
        e
        for first, second in ((base, other), (other, base))
        for e in first.interventions
        if e not in second.interventions
    ]
    if entries:
        inside = np.array(
            [
                [any(e.reaches(age, base.year_of(step)) for e in entries) for age in AGES]
                for step in range(steps)
            ]
        )
        cohorts["reached"] = np.isin(born, born[inside])
        cohorts["later"] = born > born[inside].max(initial=born.min() if inside.any() else steps)
    tables = [
        _table(pairs, Selection("all"), cells, centiles).assign(cohorts=name)
        for name, cells in cohorts.items()
    ]
    return pd.concat(tables, ignore_index=True)[["year", "measure", "cohorts", "difference", "low", "high"]]


def impact_by_group(pairs: Pairs, centiles: bool) -> pd.DataFrame:
    """For each sex, and for each class."""
    everyone = np.ones((min(len(side.counts) for side in pairs[0]), len(AGES)), np.bool_)
    tables = [
        _table(pairs, Selection("all", sex, None, group), everyone, centiles).assign(sex=sex, group=group)
        for sex, group in GROUPS
    ]
    return pd.concat(tables, ignore_index=True)[
        ["year", "measure", "sex", "group", "difference", "low", "high"]
    ]


def _table(pairs: Pairs, selection: Selection, cells: Flags, centiles: bool) -> pd.DataFrame:
    differences = np.array(
        [_measures(other, selection, cells) - _measures(base, selection, cells) for base, other in pairs]
    )
    mean, low, high = (values.ravel().round(2) + 0.0 for values in mean_with_interval(differences, centiles))
    years = pairs[0][0].years[: len(cells)]
    return pd.DataFrame(
        {
            "year": np.tile(years, len(MEASURES)),
            "measure": np.repeat(MEASURES, len(years)),
            "difference": mean,
            "low": low,
            "high": high,
        }
    )


def _measures(tallies: Tallies, selection: Selection, cells: Flags) -> Floats:
    """By measure and step. Years are summed from the start, as if people changed evenly within a step."""
    sums = tallies.scale * (tallies.sums(selection)[: len(cells)] * cells[..., None]).sum(axis=1)
    with_obesity, alive = sums[:, _OBESITY].sum(axis=1), sums[:, tally.PEOPLE].sum(axis=1)
    years_with, years = (
        YEARS_PER_STEP * (count.cumsum() - (count + count[0]) / 2) for count in (with_obesity, alive)
    )
    return np.array([with_obesity, years_with, sums[:, tally.FIELDS.index("deaths")].cumsum(), years])
