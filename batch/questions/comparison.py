"""The difference between two scenarios, over replicates that share their seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.agents.classes import Group
from kinweight.batch.questions.changes import cautions, changes_between, only_in
from kinweight.batch.questions.impact import Cohorts, Pairs, differences, impact_table, split_cohorts
from kinweight.batch.questions.inheritance import INHERITED, is_inherited, passing_on, the_other_rule
from kinweight.batch.questions.replication import (
    Task,
    expected_values,
    kind_of_replicates,
    tasks_for,
    with_replicates,
)
from kinweight.batch.running.intervals import Replicates, mean_of_replicates
from kinweight.batch.running.prevalence import class_gaps, stacked
from kinweight.batch.running.replicates import tallies_of
from kinweight.batch.running.runs import check_has_ages, check_result_size, whole_run
from kinweight.batch.running.workers import Progress, map_in_order
from kinweight.batch.scenarios.pairing import paired
from kinweight.batch.scenarios.scenario import Scenario, interval_note
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import OUTCOMES, Tallies, announced, for_drawing
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.errors import InputError, assume, check_names, unknown_name

DEFAULT_REPLICATES = 30
_AN_INSTANT = 1e-6


@dataclass(frozen=True)
class Comparison:
    """`table` holds other minus base, with 95% intervals. `pairs` holds both values in every replicate."""

    base: Scenario
    other: Scenario
    outcome: str
    table: pd.DataFrame
    pairs: pd.DataFrame
    tallies: Sequence[tuple[Tallies, Tallies]] = ()
    """For the life-course model, the tallies of both sides in each replicate."""
    repeats: Sequence[tuple[Tallies, Tallies]] = ()
    """The first of those again with other people, which shows how much of their spread is chance."""
    notes: list[str] = field(default_factory=list)
    """What was assumed, and what differs that may not have been meant."""
    passing_nothing_on: Pairs = ()
    """The `tallies` and `repeats` again with children who keep nothing, if they would keep anything."""
    under_the_other_rule: Pairs = ()
    """At the central values: a pair under the rule of inheritance that is not the scenario's, and one under none."""

    @property
    def is_uncertain(self) -> bool:
        return bool(self.base.uncertain or self.other.uncertain)

    @property
    def interval_note(self) -> str:
        return interval_note([self.base, self.other], self.base.replicates, "pairs", not self.repeats)

    @property
    def classes_differ(self) -> bool:
        return any(classes_differ(side.checked_parameters()) for side in (self.base, self.other))

    @property
    def changes(self) -> list[str]:
        """A sentence for each thing in which the scenarios differ."""
        return changes_between(self.base, self.other)

    def difference(
        self, ages: Ages = "adults", sex: str = "all", year: int | None = None, group: str = "all"
    ) -> pd.DataFrame:
        """`base`, `other` and their `difference` in any range of ages, at every step or in any one year."""
        check_has_ages(self.base)
        return self.difference_in(announced(Selection(ages, sex, year, group), self.tallies[0][0].start_year))

    def impact(self, year: int | None = None) -> pd.DataFrame:
        """The table of impact.csv: people with obesity in each year; and their years, deaths and life-years so far.

        It has every step, or only the one `year`, which may fall between two.
        """
        parts = {
            name: self._impact(Selection("all", year=year), name)
            for name in [*self.cohorts, *[INHERITED] * (len(self.cohorts) > 1)]
        }
        # An intervention seldom changes those who were born before any that it reached.
        kept = [
            rows.assign(cohorts=name)
            for name, rows in parts.items()
            if name != "earlier" or rows["difference"].any()
        ]
        return pd.concat(kept, ignore_index=True)[["year", "measure", "cohorts", "difference", "low", "high"]]

    def impact_by_group(self, year: int | None = None) -> pd.DataFrame:
        """The same for each sex and each class."""
        tables = [
            self._impact(Selection("all", sex, year, group)).assign(sex=sex, group=group)
            for sex, group in self.groups
        ]
        return pd.concat(tables, ignore_index=True)[
            ["year", "measure", "sex", "group", "difference", "low", "high"]
        ]

    def class_gap(self, selection: Selection) -> pd.DataFrame:
        """By year, obesity in the lowest class less that in the highest: the `base`'s, and its `difference`."""
        years, gaps, _ = class_gaps([side for pair in self._pairs for side in pair], selection)
        changes = dict(
            zip(("difference", "low", "high"), self._kind.summary(gaps[1::2] - gaps[::2]), strict=True)
        )
        return pd.DataFrame({"year": years, "base": self._kind.summary(gaps[::2])[0], **changes})

    def inherited_under_the_other_rule(self, year: int) -> Floats:
        """For each measure of `impact`."""
        under_it, under_none = differences(
            self.under_the_other_rule, [year], Selection("all"), self.cohorts["all"]
        )
        return np.asarray(under_it - under_none).ravel()

    @property
    def groups(self) -> list[tuple[str, Group]]:
        """Each sex, the lower and the upper group, and any further classes."""
        classes, theirs = (side.classes for side in self.tallies[0])
        alone = [classes.alone(level) for level in range(len(classes)) if classes == theirs]
        return [
            ("female", "all"),
            ("male", "all"),
            *(("all", group) for group in dict.fromkeys(["lower", "upper", *alone])),
        ]

    @cached_property
    def cohorts(self) -> dict[str, Cohorts]:
        differing = only_in(self.base, self.other) + only_in(self.other, self.base)
        return split_cohorts([each.entry for each in differing], self.years)

    @property
    def years(self) -> list[int]:
        """The steps that both sides reach."""
        check_has_ages(self.base)
        return min((side.years for side in self.tallies[0]), key=len)

    def difference_in(self, selection: Selection, outcome: str | None = None) -> pd.DataFrame:
        outcome = outcome or self.outcome
        check_names("outcome for a range of ages", [outcome], OUTCOMES)
        values = stacked([side for pair in self._pairs for side in pair], selection)
        base, other = values[outcome][::2], values[outcome][1::2]
        columns = {
            "year": values["year"][0],
            "ages": selection.ages,
            "sex": selection.sex,
            "group": selection.group,
        }
        columns |= {"base": self._kind.summary(base)[0], "other": self._kind.summary(other)[0]}
        return pd.DataFrame(
            columns | dict(zip(("difference", "low", "high"), self._kind.summary(other - base), strict=True))
        )

    def for_drawing(self) -> "Comparison":
        """Its `difference_in` has a second row, for the moment just before, wherever an intervention starts or ends."""
        sides = for_drawing([side for pair in self._pairs for side in pair])
        pairs = list(zip(sides[::2], sides[1::2], strict=True))
        return replace(self, tallies=pairs[: len(self.tallies)], repeats=pairs[len(self.tallies) :])

    def impact_for_drawing(self, cohorts: str) -> pd.DataFrame:
        """The same for `impact`."""
        jumps = {step for pair in self._pairs for side in pair for step in side.jumps}
        years = sorted(
            [*self.years, *(year - _AN_INSTANT for step, year in enumerate(self.years) if step in jumps)]
        )
        return impact_table(self._differences(years, Selection("all"), cohorts), years, self._kind)

    def share_of_chance(
        self, year: int, sex: str = "all", group: Group = "all", cohorts: str = "all"
    ) -> Floats:
        """For each measure of `impact`, the share of the variance between pairs that chance in the simulation makes."""
        values = self._differences([year], Selection("all", sex, None, group), cohorts)
        return self._kind.share_of_chance(values).ravel()

    def _impact(self, selection: Selection, cohorts: str = "all") -> pd.DataFrame:
        selection.check_year(self.years[0], self.years[-1])
        years = self.years if selection.year is None else [selection.year]
        return impact_table(self._differences(years, selection, cohorts), years, self._kind)

    def _differences(self, years: Sequence[float], selection: Selection, cohorts: str) -> Floats:
        if cohorts != INHERITED:
            return differences(self._pairs, years, selection, self.cohorts[cohorts])
        whole, direct = (
            differences(pairs, years, selection, self.cohorts["all"])
            for pairs in (self._pairs, self.passing_nothing_on or self._pairs)
        )
        return whole - direct

    @property
    def _pairs(self) -> Pairs:
        return [*self.tallies, *self.repeats]

    @property
    def _kind(self) -> Replicates:
        return Replicates(self.is_uncertain, len(self.repeats))

    def pairing_gain(self, **where: Any) -> float:
        """How many times larger the variance of the difference would be without pairing.

        `where` picks rows as for the headline; variances are pooled over the times that remain and differ.
        """
        layout = self.base.model_class.layout
        variances = (
            layout.select(self.pairs, **where).groupby(layout.time)[["base", "other", "difference"]].var()
        )
        pooled = variances[variances["difference"] > 0].sum()
        return float((pooled["base"] + pooled["other"]) / (pooled["difference"] or np.nan))


def compare(
    base: Scenario,
    other: Scenario,
    replicates: int | None = None,
    *,
    outcome: str = "obesity",
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run both scenarios with the base's seeds, and compare them at the times that they share."""
    if base.model != other.model:
        raise InputError(f"the scenarios use different models ({base.model} and {other.model}).")
    doubtful = [scenario.draws for scenario in (base, other) if scenario.uncertain and scenario.draws > 1]
    base = with_replicates(base, replicates, max(doubtful, default=DEFAULT_REPLICATES))
    base, other = paired([base, replace(other, seed=base.seed, replicates=base.replicates)])
    keys, notes = _checked_together(base, other, outcome)
    for note in notes:
        assume(note)
    options, kind = expected_values([base, other]), kind_of_replicates([base, other])
    tasks, count = tasks_for(base, kind), base.replicates
    inherits, other_rule = is_inherited(base, other), the_other_rule(base, other)

    def run_pair(task: Task | None) -> _Pair:
        """None stands for the central values."""
        sides = [
            side.as_drawn(*task) if task else replace(side, uncertain={}, replicates=1)
            for side in (base, other)
        ]
        if task is None:
            return _Pair.of(passing_on(sides, other_rule), keys, outcome, options, 0, True)
        return _Pair.of(sides, keys, outcome, options, task[0], inherits)

    done = map_in_order(run_pair, [*tasks, *[None] * (other_rule is not None)], jobs, progress)
    done, central = done[: len(tasks)], done[len(tasks) :]
    for notice in dict.fromkeys(notice for notice in done[0].notices if notice not in notes):
        notes.append(notice)
        assume(notice)
    table = mean_of_replicates(pd.concat([each.rows for each in done]), keys, "difference", kind)
    table = table.rename(columns={"mean": "difference"})[[*keys, "difference", "low", "high"]]
    pairs = pd.concat([each.rows for each in done[:count]], ignore_index=True)
    counted = [(each.tallies[0], each.tallies[1]) for each in done if each.tallies]
    return Comparison(
        base, other, outcome, table, pairs, counted[:count], counted[count:], notes,
        [(each.direct[0], each.direct[1]) for each in done if each.direct],
        [(sides[0], sides[1]) for each in central for sides in (each.tallies, each.direct)],
    )  # fmt: skip


@dataclass(frozen=True)
class _Pair:
    rows: pd.DataFrame
    tallies: list[Tallies]
    notices: list[str]
    direct: list[Tallies]
    """With nothing passed on, if that was asked for."""

    @classmethod
    def of(
        cls,
        sides: list[Scenario],
        keys: list[str],
        outcome: str,
        options: dict[str, Any],
        replicate: int,
        inherits: bool,
    ) -> "_Pair":
        tables, tallies, notices, direct = [], [], [], []
        for name, scenario in zip(("base", "other"), sides, strict=True):
            model = whole_run(scenario, **options)
            rows, counted = model.results()[[*keys, outcome]], tallies_of(model)
            if options and outcome in OUTCOMES:
                rows = rows.assign(
                    **{outcome: np.where(rows[outcome].isna(), np.nan, counted[0].by_age_and_class(outcome))}
                )
            tables.append(rows.rename(columns={outcome: name}))
            tallies += counted
            notices += model.notices
            if inherits and scenario.parameters.get("interventions"):
                counted = tallies_of(whole_run(passing_on([scenario], 0.0)[0], **options))
            direct += counted * inherits
        both = tables[0].merge(tables[1], on=keys)
        return cls(
            both.assign(difference=both["other"] - both["base"], replicate=replicate),
            tallies,
            notices,
            direct,
        )


def _checked_together(base: Scenario, other: Scenario, outcome: str) -> tuple[list[str], list[str]]:
    """The columns that identify a row, and the notes that can be given before any run."""
    layout, starts, notes = base.model_class.layout, [], []
    for scenario in (base, other):
        check_result_size(scenario)
        start = replace(scenario, replicates=1).build()
        first_rows = start.results()
        notes += start.notices
        outcomes = [name for name in first_rows.columns if name not in layout.keys]
        if outcome not in outcomes:
            raise InputError(unknown_name("outcome", outcome, outcomes))
        starts.append(first_rows[layout.time].iloc[0])
    if starts[0] != starts[1]:
        raise InputError(f"the scenarios start at different times ({starts[0]} and {starts[1]}).")
    if (
        base.model == DEFAULT_MODEL
        and len({side.checked_parameters().social_classes for side in (base, other)}) > 1
    ):
        notes.append("The sides have different classes, so only lower and upper can be compared.")
    return [layout.time, *layout.focus], list(dict.fromkeys(cautions(base, other) + notes))
