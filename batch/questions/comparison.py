"""The difference between two scenarios, over replicates that share their seeds."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.questions.impact import impact, impact_by_group
from kinweight.batch.running.intervals import mean_of_replicates
from kinweight.batch.running.pairing import paired
from kinweight.batch.running.prevalence import mean_with_interval, stacked
from kinweight.batch.running.replicates import tallies_of
from kinweight.batch.running.runs import check_has_ages, check_result_size, whole_run
from kinweight.batch.running.scenarios import Scenario
from kinweight.batch.running.workers import Progress, map_in_order
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import OUTCOMES, Tallies, announced
from kinweight.model.shared.errors import InputError, check_names, unknown_name

DEFAULT_REPLICATES = 30


@dataclass(frozen=True)
class Comparison:
    """`table` holds other minus base, with 95% intervals. `pairs` holds both values in every replicate."""

    base: Scenario
    other: Scenario
    outcome: str
    table: pd.DataFrame
    pairs: pd.DataFrame
    tallies: Sequence[tuple[Tallies, Tallies]] = ()
    """For the life-course model, the counts by sex of both sides in each replicate."""

    @property
    def is_uncertain(self) -> bool:
        return bool(self.base.uncertain or self.other.uncertain)

    @property
    def interval_note(self) -> str:
        return (
            self.other if len(self.other.uncertain) > len(self.base.uncertain) else self.base
        ).interval_note(noun="pairs")

    def difference(
        self, ages: Ages = "adults", sex: str = "all", year: int | None = None, group: str = "all"
    ) -> pd.DataFrame:
        """`base`, `other` and their `difference` in any range of ages, at every step or in any one year."""
        check_has_ages(self.base)
        return self.difference_in(announced(Selection(ages, sex, year, group), self.tallies[0][0].start_year))

    def impact(self) -> pd.DataFrame:
        """The table of impact.csv: people with obesity in each year; and their years, deaths and life-years so far."""
        check_has_ages(self.base)
        return impact(
            self.tallies, self.base.checked_parameters(), self.other.checked_parameters(), self.is_uncertain
        )

    def impact_by_group(self) -> pd.DataFrame:
        """The same for each sex and each class."""
        check_has_ages(self.base)
        return impact_by_group(self.tallies, self.is_uncertain)

    def difference_in(self, selection: Selection, outcome: str | None = None) -> pd.DataFrame:
        outcome = outcome or self.outcome
        check_names("outcome for a range of ages", [outcome], OUTCOMES)
        values = stacked([side for pair in self.tallies for side in pair], selection)
        base, other = values[outcome][::2], values[outcome][1::2]
        columns = {
            "year": values["year"][0],
            "ages": selection.ages,
            "sex": selection.sex,
            "group": selection.group,
        }
        columns |= {"base": mean_with_interval(base)[0], "other": mean_with_interval(other)[0]}
        return pd.DataFrame(
            columns
            | dict(
                zip(
                    ("difference", "low", "high"),
                    mean_with_interval(other - base, self.is_uncertain),
                    strict=True,
                )
            )
        )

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


def with_replicates(scenario: Scenario, replicates: int | None, default: int) -> Scenario:
    """The number asked for, else the scenario's own if it has several, else the default."""
    if replicates is None:
        replicates = scenario.replicates if scenario.replicates > 1 else default
    scenario = replace(scenario, replicates=replicates)
    if scenario.replicates < 2:
        raise InputError("replicates cannot be 1. An interval needs at least 2.")
    return scenario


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
    _, parameters = paired([base.parameters, other.parameters])
    other = replace(other, parameters=parameters, seed=base.seed, replicates=base.replicates)
    layout = base.model_class.layout
    keys = [layout.time, *layout.focus]
    starts = []
    for scenario in (base, other):
        check_result_size(scenario)
        start = scenario.build()
        first_rows = start.results()
        for notice in start.notices:
            logging.getLogger("kinweight").warning("%s: %s", scenario.name or "A scenario", notice)
        outcomes = [name for name in first_rows.columns if name not in layout.keys]
        if outcome not in outcomes:
            raise InputError(unknown_name("outcome", outcome, outcomes))
        starts.append(first_rows[layout.time].iloc[0])
    if starts[0] != starts[1]:
        raise InputError(f"the scenarios start at different times ({starts[0]} and {starts[1]}).")

    def run_pair(replicate: int) -> tuple[pd.DataFrame, list[Tallies]]:
        sides, tallies = [], []
        for name, scenario in (("base", base), ("other", other)):
            model = whole_run(scenario, replicate)
            sides.append(model.results()[[*keys, outcome]].rename(columns={outcome: name}))
            tallies += tallies_of(model)
        both = sides[0].merge(sides[1], on=keys)
        return both.assign(difference=both["other"] - both["base"], replicate=replicate), tallies

    done = map_in_order(run_pair, list(range(base.replicates)), jobs, progress)
    pairs = pd.concat([rows for rows, _ in done], ignore_index=True)
    table = mean_of_replicates(pairs, keys, "difference", bool(base.uncertain or other.uncertain)).rename(
        columns={"mean": "difference"}
    )
    counted = [(tallies[0], tallies[1]) for _, tallies in done if tallies]
    return Comparison(base, other, outcome, table[[*keys, "difference", "low", "high"]], pairs, counted)
