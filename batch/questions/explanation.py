"""Split a scenario's prevalence among its mechanisms, by Shapley values."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.batch.questions import rise as the_rise
from kinweight.batch.questions.mechanisms import CORE, in_use, switched_off
from kinweight.batch.questions.replication import (
    Task,
    expected_values,
    kind_of_replicates,
    tasks_for,
    with_replicates,
)
from kinweight.batch.questions.shapley import MOST_EXACT, Coalition, shapley_weights
from kinweight.batch.running.intervals import NOTABLE_CHANCE, Replicates
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.running.runs import chosen_people
from kinweight.batch.running.workers import Progress, map_in_order
from kinweight.batch.scenarios.readings import GENES, HOUSEHOLD, reading_of, shares_as_read
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.parameters.notices import notices_of
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.shared.errors import InputError, assume
from kinweight.model.shared.streams import stream

DEFAULT_REPLICATES = 10
TOTAL = "total"
_ALL_OFF, _ALL_ON, _START = "all off", "all on", "at the start"
_AGEING = frozenset([the_rise.AGEING])
_COLUMNS = [[name + suffix for name in ("contribution", "low", "high")] for suffix in ("", "_otherwise")]
_MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Explanation:
    """`table` has each mechanism's `contribution`, `low` and `high`. The last row, total, is their sum.

    They are empty for a mechanism that is off in the scenario, or that cannot reach these people by this year.
    """

    scenario: Scenario
    age: int
    year: int
    all_off: float
    all_on: float
    table: pd.DataFrame
    selection: Selection
    """Whose obesity it is. `age` is the youngest of them."""
    notes: list[str] = field(default_factory=list)
    at_the_start: float | None = None
    """Obesity in the first year, if it is the rise since then that is explained."""
    readings: tuple[str, ...] = ()
    """For a rise: what makes relatives alike in the scenario, and then in the columns that end in `_otherwise`."""

    @property
    def is_rise(self) -> bool:
        return self.at_the_start is not None

    @property
    def columns(self) -> list[list[str]]:
        """For each reading, the names of its contribution, low and high."""
        return _COLUMNS[: max(len(self.readings), 1)]

    @property
    def idle(self) -> list[str]:
        """The mechanisms without a contribution."""
        return list(self.table["mechanism"][self.table["contribution"].isna()])


def explain(
    scenario: Scenario,
    replicates: int | None = None,
    *,
    age: int | None = None,
    ages: Ages | None = None,
    sex: str | None = None,
    year: int | None = None,
    group: str | None = None,
    rise: bool | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """How much each mechanism adds to obesity in one year (by default the last), against all off.

    By default that is at ages 40-44, or among all adults in a projection. With `rise`, it is the change since
    the first year that is explained; that is the default for a scenario that starts long before its last survey.
    """
    if scenario.model != LifeCourseModel.name:
        raise InputError(f"explain needs the life-course model, not {scenario.model}.")
    scenario = with_replicates(scenario, replicates, DEFAULT_REPLICATES)
    parameters = scenario.checked_parameters()
    year = parameters.year_of(parameters.steps) if year is None else year
    selection = chosen_people(scenario, ages, sex, year, age, group)
    assert selection is not None
    steps = math.ceil((year - parameters.start_year) / YEARS_PER_STEP)
    if scenario.replicates * 2**MOST_EXACT > _MOST_RUNS:
        raise InputError(
            f"replicates cannot be {scenario.replicates:,}. Allowed: up to {_MOST_RUNS >> MOST_EXACT:,}."
        )
    notes = notices_of(parameters)
    for note in notes:
        assume(note)
    # Diseases change no count, and would only take time.
    kind, shortened = (
        kind_of_replicates([scenario]),
        scenario.for_many_draws().with_parameters(steps=steps, health="none"),
    )
    if rise := the_rise.is_history(scenario) if rise is None else rise:
        names = [*the_rise.MECHANISMS, the_rise.REST]
        question = _Question(
            shortened, selection, list(the_rise.MECHANISMS), partial(the_rise.held_still, year=year), 0
        )
    else:
        names = list(dict.fromkeys([*CORE, *(players := in_use(scenario))]))
        question = _Question(
            shortened, selection, players, switched_off, (year - parameters.start_year) // YEARS_PER_STEP
        )
    own = reading_of(scenario.parameters) if rise else None
    readings = (own, HOUSEHOLD if own == GENES else GENES) if own else ()
    found = question.answered(kind, [None, *readings[1:]], jobs, progress)
    table = pd.DataFrame({"mechanism": [*names, TOTAL]})
    for columns, values in zip(_COLUMNS, found, strict=False):
        values[the_rise.REST] = values[_ALL_OFF] - values[_START]
        values[TOTAL] = values[_ALL_ON] - values[_START if rise else _ALL_OFF]
        parts = values.reindex(columns=table["mechanism"], fill_value=0.0).to_numpy(copy=True)
        # A mechanism that changed no run at all was not measured: its zero would be the scenario's own setting.
        parts[:, :-1][:, ~parts[:, :-1].any(axis=0)] = np.nan
        table[columns] = np.transpose(kind.summary(parts))
        if columns is _COLUMNS[0] and (
            noisy := table["mechanism"][kind.share_of_chance(parts) > NOTABLE_CHANCE].tolist()
        ):
            notes.append(
                f"Chance in the simulation still widens the intervals of {', '.join(noisy)}. "
                "A larger population narrows them."
            )
            assume(notes[-1])
    off, on, start = found[0][[_ALL_OFF, _ALL_ON, _START]].head(scenario.replicates).mean()
    return Explanation(
        scenario,
        selection.bounds[0],
        year,
        off,
        on,
        table,
        selection,
        notes,
        start if rise else None,
        readings,
    )


@dataclass(frozen=True)
class _Question:
    scenario: Scenario
    selection: Selection
    players: list[str]
    without: Callable[[Scenario, Collection[str]], Scenario]
    first_step: int
    """The first whose statistics are needed."""

    def answered(
        self, kind: Replicates, readings: list[str | None], jobs: int | None, progress: Progress | None
    ) -> list[pd.DataFrame]:
        """For each reading, a row for each task: what each player adds, and the levels that they lie between."""
        seed, everything, nothing = self.scenario.seed, frozenset(self.players), frozenset[str]()
        weights = {
            task: shapley_weights(
                self.players, stream(seed, "other orders" if task[1] else "orders", task[0])
            )
            for task in tasks_for(self.scenario, kind)
        }
        runs = [
            (reading, task, on)
            for reading in readings
            for task, of_task in weights.items()
            for on in dict.fromkeys(
                each - _AGEING for each in (everything, nothing, *(o | {p} for p, o in of_task))
            )
        ]
        measured = dict(zip(runs, map_in_order(self._measured, runs, jobs, progress), strict=True))

        def row(reading: str | None, task: Task) -> dict[str, float]:
            def value(on: Coalition) -> float:
                return measured[reading, task, on - _AGEING][bool(_AGEING & (everything - on))]

            parts = dict.fromkeys(self.players, 0.0)
            for (player, others), weight in weights[task].items():
                parts[player] += weight * (value(others | {player}) - value(others))
            start = measured[reading, task, everything - _AGEING][2]
            return parts | {_ALL_OFF: value(nothing), _ALL_ON: value(everything), _START: start}

        return [pd.DataFrame([row(reading, task) for task in weights]) for reading in readings]

    def _measured(self, run: tuple[str | None, Task, Coalition]) -> tuple[float, float, float]:
        """Obesity in the year; the same at the ages of the start; and at the start."""
        reading, task, on = run
        drawn = self.scenario.as_drawn(*task)
        drawn = self.without(_as_read(drawn, reading) if reading else drawn, set(self.players) - on)
        tallies = whole_run(
            drawn, _counted_from=self.first_step, **expected_values([self.scenario])
        ).tallies()
        at_start = replace(self.selection, year=tallies.start_year)
        asked = (
            (tallies, self.selection),
            (the_rise.without_ageing(tallies), self.selection),
            (tallies, at_start),
        )
        now, unaged, start = (
            float(counts.measure(selection)["obesity"].item()) for counts, selection in asked
        )
        if math.isnan(now):
            raise InputError(
                f"nobody is aged {self.selection.ages} in {self.selection.year}. "
                "Choose an earlier year, or a larger population."
            )
        return now, unaged, start


def _as_read(scenario: Scenario, reading: str) -> Scenario:
    """In the manuscript's reading, the gap between the classes comes through the household too."""
    rules = scenario.checked_parameters()
    values = shares_as_read(reading, rules.genetic_share, rules.household_share, rules.parental_weight)
    return scenario.with_parameters(**values, class_bmi_by_household=1.0 if reading == HOUSEHOLD else 0.5)
