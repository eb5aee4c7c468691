"""From a run's tallies to tables by sex, and to the figures of any selection of people."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.classes import GROUPS, Classes
from kinweight.model.life_course.interventions.timing import value_in
from kinweight.model.life_course.parameters.class_tables import check_group
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.selection import STANDARDISED, WHO_WEIGHTS, Selection
from kinweight.model.shared.confidence import wilson_interval
from kinweight.model.shared.errors import assume
from kinweight.model.shared.tables import SEXES

OUTCOMES = (
    "obesity",
    "severe_obesity",
    "overweight",
    "normal",
    "underweight",
    "mean_bmi",
    "people",
    "people_with_obesity",
)
TOTALS_COLUMNS = ["year", "ages", "sex", "group", "people", "obesity", "low", "high", "severe_obesity"]
USUAL_SELECTIONS = tuple(
    Selection(ages, sex, None, group)
    for ages, sex, group in itertools.product(("children", "adults", STANDARDISED), ("all", *SEXES), GROUPS)
)


@dataclass(frozen=True)
class Tallies:
    """One run. `counts` is indexed by step and then as a tally; `scale` is real people for each simulated one."""

    start_year: int
    counts: Floats
    scale: float
    classes: Classes
    jumps: Mapping[int, Floats] = field(default_factory=dict)
    """The counts just before each step at which an intervention started or ended."""
    row_years: tuple[int, ...] = ()
    """If the rows of `counts` are not just the steps."""
    diseases: Floats | None = None
    accounts: Floats | None = None
    """By step, those of its `Count`."""
    on_the_curves: "Tallies | None" = None
    """For a draw: its people, in one class, with the obesity that its curves of BMI would give without chance."""

    def just_before(self) -> "Tallies":
        counts = (
            np.stack([self.jumps.get(*each) for each in enumerate(self.counts)])
            if self.jumps
            else self.counts
        )
        return replace(self, counts=counts, jumps={})

    @property
    def years(self) -> list[int]:
        return list(self.row_years) or [self.start_year + YEARS_PER_STEP * k for k in range(len(self.counts))]

    def by_sex(self) -> pd.DataFrame:
        """A row for each step, age group and sex. Counts are of simulated people."""
        sums = self.counts.sum(axis=3).reshape(-1, len(tally.FIELDS))
        known = np.flatnonzero(~np.isnan(sums[:, 0]))
        sums, (step, age, sex) = sums[known], np.unravel_index(known, self.counts.shape[:3])
        return pd.DataFrame(
            {
                "step": step,
                "year": np.array(self.years)[step],
                "age": np.array(AGES)[age],
                "sex": pd.Index(SEXES).take(sex),
                "people": sums[:, tally.PEOPLE].sum(axis=1).astype(np.int64),
                **_shares(sums),
                **{name: sums[:, tally.FIELDS.index(name)].astype(np.int64) for name in tally.FLOWS},
                "scale": self.scale,
            }
        )

    def sums(self, selection: Selection) -> Floats:
        """Indexed by step, age group and field, for the selection's sex and class."""
        return np.asarray(np.einsum("tascf->taf", self.of_selected(self.counts, selection)))

    def of_selected(self, table: Floats, selection: Selection) -> Floats:
        """The selection's sexes and classes of a table that is indexed like `counts`."""
        sexes = slice(None) if selection.sex == "all" else slice(k := SEXES.index(selection.sex), k + 1)
        check_group(selection.group, self.classes)
        levels = self.classes.levels(selection.group)
        return table[:, :, sexes, levels.start : levels.stop]

    def measure(self, selection: Selection) -> dict[str, Floats]:
        """`year`, the `OUTCOMES` in real people, and the `sample` size behind the shares."""
        found = _figures(self.sums(selection), self.scale, selection)
        if selection.year is None:
            return {"year": np.array(self.years), **found}
        selection.check_year(self.years[0], self.years[-1])
        before = self.just_before().measure(replace(selection, year=None)) if self.jumps else found
        return {"year": np.array([selection.year])} | {
            name: value_in(selection.year, self.start_year, values, before[name]).reshape(1)
            for name, values in found.items()
        }

    def by_age_and_class(self, outcome: str) -> Floats:
        """One of the `OUTCOMES` in simulated people, for each row of the results table."""
        by_class = np.add.reduceat(self.counts.sum(axis=2), [0, self.classes.upper_level], axis=2)
        sums = np.concatenate([by_class.sum(axis=2, keepdims=True), by_class], axis=2).reshape(
            -1, len(tally.FIELDS)
        )
        return (_shares(sums) | {"people": sums[:, tally.PEOPLE].sum(axis=1)})[outcome]

    def estimate(self, selection: Selection) -> pd.DataFrame:
        """With Wilson's 95% interval of obesity, which treats the simulated people as a sample."""
        found = self.measure(selection)
        found["low"], found["high"] = wilson_interval(found["obesity"], found["sample"])
        return labelled(found, selection)


def stacked(runs: Sequence[Tallies], selection: Selection) -> dict[str, Floats]:
    """What `measure` gives, with a row for each run, up to the last year that they all reached."""
    if selection.year is not None:
        each = [run.measure(selection) for run in runs]
        return {name: np.array([found[name] for found in each]) for name in each[0]}
    steps = min(len(run.counts) for run in runs)
    sums = np.concatenate([run.sums(selection)[:steps] for run in runs])
    figures = _figures(sums, np.repeat([run.scale for run in runs], steps), selection)
    years = np.array([run.years[:steps] for run in runs])
    return {"year": years} | {name: values.reshape(len(runs), steps) for name, values in figures.items()}


def for_drawing(runs: Sequence[Tallies]) -> list[Tallies]:
    """With two rows in each year where any of the runs jumps, so that a line through them jumps too."""
    steps = {step for run in runs for step in run.jumps}

    def unfolded(run: Tallies) -> Tallies:
        places = sorted(step for step in steps if step < len(run.counts))
        counts = np.insert(run.counts, places, run.just_before().counts[places], axis=0)
        years, curves = sorted(run.years + [run.years[k] for k in places]), run.on_the_curves
        return replace(
            run, counts=counts, jumps={}, row_years=tuple(years), on_the_curves=curves and unfolded(curves)
        )

    return list(map(unfolded, runs) if steps else runs)


def labelled(found: dict[str, Floats], selection: Selection) -> pd.DataFrame:
    table = pd.DataFrame({**found, "ages": selection.ages, "sex": selection.sex, "group": selection.group})
    return table[[*TOTALS_COLUMNS, "people_with_obesity", "mean_bmi"]]


def totals_table(estimates: Sequence[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(estimates)[TOTALS_COLUMNS].drop_duplicates(TOTALS_COLUMNS[:4])
    return table.assign(people=table["people"].round().astype("Int64")).sort_values(
        "year", kind="stable", ignore_index=True
    )


def by_class_table(
    estimate: Callable[[Selection], pd.DataFrame], classes: Classes, *also: Selection
) -> pd.DataFrame:
    """The table of by_class.csv, from a run's `estimate`."""
    people = dict.fromkeys(replace(selection, group="all") for selection in (*USUAL_SELECTIONS, *also))
    tables = [
        estimate(replace(selection, group=level)).assign(group=name)
        for selection in people
        for level, name in enumerate(classes.names)
    ]
    return totals_table(tables).drop(columns="severe_obesity").rename(columns={"group": "class"})


def announced(selection: Selection, start_year: int) -> Selection:
    for notice in selection.notices(start_year):
        assume(notice)
    return selection


def _figures(of_selected: Floats, scale: Floats | float, selection: Selection) -> dict[str, Floats]:
    sums = np.einsum("taf,a->tf", of_selected, selection.age_weights)
    people = sample = sums[:, tally.PEOPLE].sum(axis=1)
    with_obesity = np.nan_to_num(_shares(sums)["obesity"]) * people
    if selection.ages == STANDARDISED:
        sums, sample = _standardised(of_selected * selection.age_weights[:, None])
    return _shares(sums) | {
        "people": people * scale,
        "people_with_obesity": with_obesity * scale,
        "sample": sample,
    }


def _shares(sums: Floats) -> dict[str, Floats]:
    people = sums[:, tally.PEOPLE].sum(axis=1)
    under, normal, over, lesser, severe, bmi = sums[:, : tally.BMI_SUM + 1].T
    counts = {
        "underweight": under,
        "normal": normal,
        "overweight": over,
        "obesity": lesser + severe,
        "severe_obesity": severe,
        "mean_bmi": bmi,
    }
    return {name: count / np.where(people > 0, people, np.nan) for name, count in counts.items()}


def _standardised(by_age: Floats) -> tuple[Floats, Floats]:
    """Sums with ages mixed as in the WHO standard, and their effective size. An empty group is left out."""
    groups = np.add.reduceat(by_age, age_index(ADULT_AGE) + np.arange(len(WHO_WEIGHTS)), axis=1)
    people = groups[..., tally.PEOPLE].sum(axis=2)
    each = WHO_WEIGHTS / np.where(people > 0, people, np.inf)
    squares = (each**2 * people).sum(axis=1)
    return (groups * each[..., None]).sum(axis=1), (each * people).sum(axis=1) ** 2 / np.where(
        squares > 0, squares, np.nan
    )
