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
    start, steps = pairs[0][0].start_year, len(cohorts.at_steps)

    def more(pair: tuple[Tallies, Tallies], cells: Flags) -> Floats:
        base, other = (
            side.scale * (side.sums(selection)[:steps] * cells[..., None]).sum(axis=1) for side in pair
        )
        sums = other - base
        return np.column_stack(
            [
                sums[:, _OBESITY].sum(axis=1),
                sums[:, tally.PEOPLE].sum(axis=1),
                sums[:, tally.FIELDS.index("deaths")],
            ]
        )

    without_jumps = [(base.just_before(), other.just_before()) for base, other in pairs]
    at_steps, before, on_the_way, on_the_way_before = (
        np.stack([more(pair, cells) for pair in tallies], axis=-1)
        for tallies, cells in (
            (pairs, cohorts.at_steps),
            (without_jumps, cohorts.just_before),
            (pairs, cohorts.on_the_way),
            (without_jumps, cohorts.on_the_way),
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
