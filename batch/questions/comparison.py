"""The difference between two scenarios, over replicates that share their seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.agents.classes import Group
from kinweight.batch.questions.changes import changes_between, only_in
from kinweight.batch.questions.impact import (
    Cohorts,
    Pairs,
    changes_by_age,
    differences,
    differences_in,
    impact_table,
    split_cohorts,
)
from kinweight.batch.questions.inheritance import INHERITED
from kinweight.batch.running.intervals import Replicates
from kinweight.batch.running.prevalence import class_gaps
from kinweight.batch.running.runs import check_has_ages
from kinweight.batch.scenarios.scenario import Scenario, interval_note
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import OUTCOMES, Tallies, announced, for_drawing, stacked
from kinweight.model.shared.errors import check_names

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
        years, gaps, _ = class_gaps([side for pair in self.every_pair for side in pair], selection)
        changes = dict(
            zip(("difference", "low", "high"), self.kind.summary(gaps[1::2] - gaps[::2]), strict=True)
        )
        return pd.DataFrame({"year": years, "base": self.kind.summary(gaps[::2])[0], **changes})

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
        values = stacked([side for pair in self.every_pair for side in pair], selection)
        base, other = values[outcome][::2], values[outcome][1::2]
        columns = {
            "year": values["year"][0],
            "ages": selection.ages,
            "sex": selection.sex,
            "group": selection.group,
        }
        columns |= {"base": self.kind.summary(base)[0], "other": self.kind.summary(other)[0]}
        return pd.DataFrame(
            columns | dict(zip(("difference", "low", "high"), self.kind.summary(other - base), strict=True))
        )

    def for_drawing(self) -> "Comparison":
        """Its `difference_in` has a second row, for the moment just before, wherever an intervention starts or ends."""
        sides = for_drawing([side for pair in self.every_pair for side in pair])
        pairs = list(zip(sides[::2], sides[1::2], strict=True))
        return replace(self, tallies=pairs[: len(self.tallies)], repeats=pairs[len(self.tallies) :])

    def impact_for_drawing(self, cohorts: str) -> pd.DataFrame:
        """The same for `impact`."""
        jumps = {step for pair in self.every_pair for side in pair for step in side.jumps}
        years = sorted(
            [*self.years, *(year - _AN_INSTANT for step, year in enumerate(self.years) if step in jumps)]
        )
        return impact_table(self._differences(years, Selection("all"), cohorts), years, self.kind)

    def share_of_chance(
        self, year: int, sex: str = "all", group: Group = "all", cohorts: str = "all"
    ) -> Floats:
        """For each measure of `impact`, the share of the variance between pairs that chance in the simulation makes."""
        values = self._differences([year], Selection("all", sex, None, group), cohorts)
        return self.kind.share_of_chance(values).ravel()

    def _impact(self, selection: Selection, cohorts: str = "all") -> pd.DataFrame:
        selection.check_year(self.years[0], self.years[-1])
        years = self.years if selection.year is None else [selection.year]
        return impact_table(self._differences(years, selection, cohorts), years, self.kind)

    def _differences(self, years: Sequence[float], selection: Selection, cohorts: str) -> Floats:
        people, is_inherited = replace(selection, year=None), cohorts == INHERITED
        changes = self._changes(people, False)
        if is_inherited:
            changes = changes - self._changes(people, bool(self.passing_nothing_on))
        return differences_in(changes, self.years[0], years, self.cohorts["all" if is_inherited else cohorts])

    def _changes(self, people: Selection, is_direct: bool) -> Floats:
        """The tables, the figures and the report all ask for the same few."""
        if (key := (people, is_direct)) not in self._known_changes:
            self._known_changes[key] = changes_by_age(
                self.passing_nothing_on if is_direct else self.every_pair, people
            )
        return self._known_changes[key]

    @cached_property
    def _known_changes(self) -> dict[tuple[Selection, bool], Floats]:
        return {}

    @property
    def every_pair(self) -> Pairs:
        return [*self.tallies, *self.repeats]

    @property
    def kind(self) -> Replicates:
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
