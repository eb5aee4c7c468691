"""Run the sides of a comparison."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.questions.changes import cautions
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.inheritance import is_inherited, passing_on, the_other_rule
from kinweight.batch.questions.replication import (
    Task,
    expected_values,
    kind_of_replicates,
    tasks_for,
    with_replicates,
)
from kinweight.batch.running.intervals import Replicates, mean_of_replicates
from kinweight.batch.running.replicates import tallies_of, whole_run
from kinweight.batch.running.runs import check_result_size
from kinweight.batch.running.workers import Progress, map_in_order
from kinweight.batch.scenarios.health import sharing_health, with_health
from kinweight.batch.scenarios.pairing import paired
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.records.totals import OUTCOMES, Tallies
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.errors import InputError, assume, unknown_name

DEFAULT_REPLICATES = 30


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
    return compare_each(base, [other], replicates, outcome=outcome, jobs=jobs, progress=progress)[0]


def compare_each(
    base: Scenario,
    others: Sequence[Scenario],
    replicates: int | None = None,
    *,
    outcome: str = "obesity",
    jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Comparison]:
    """`compare` for several scenarios, such as policies. They share the base's runs."""
    trial = Trial(base, others, replicates, outcome)
    said = dict.fromkeys(note for notes in trial.notes for note in notes)
    for note in said:
        assume(note)
    comparisons = trial.comparisons(
        dict(zip(trial.tasks, map_in_order(trial.run, trial.tasks, jobs, progress), strict=True))
    )
    for note in dict.fromkeys(note for each in comparisons for note in each.notes if note not in said):
        assume(note)
    return comparisons


class Trial:
    """The runs that a comparison needs, and what any of them show. The page draws from it before all are done."""

    def __init__(
        self,
        base: Scenario,
        others: Sequence[Scenario],
        replicates: int | None = None,
        outcome: str = "obesity",
    ) -> None:
        self.base, self.others = base, others = _prepared(base, others, replicates)
        checked = [_checked_together(base, other, outcome) for other in others]
        self.notes, self._keys, self._outcome = [notes for _, notes in checked], checked[0][0], outcome
        self._kind, self._options = kind_of_replicates([base, *others]), expected_values([base, *others])
        self._inherits = [is_inherited(base, other) for other in others]
        self._rules = [the_other_rule(base, other) for other in others]
        self.tasks: list[Task | int] = [
            *tasks_for(base, self._kind),
            *(k for k, rule in enumerate(self._rules) if rule is not None),
        ]

    def run(self, task: Task | int) -> "list[_Side]":
        """A number stands for one of the others, at the central values and under the other rule of inheritance."""
        if isinstance(task, int):
            central = [replace(side, uncertain={}, replicates=1) for side in (self.base, self.others[task])]
            sides, inherits = passing_on(central, self._rules[task]), [True, True]
        else:
            sides = [side.as_drawn(*task) for side in (self.base, *self.others)]
            inherits = [any(self._inherits), *self._inherits]
        options = self._options | ({"_start": sides[0].build(**self._options)} if self._options else {})
        run = partial(_Side.of, keys=self._keys, outcome=self._outcome, options=options)
        return [run(side, inherits=each) for side, each in zip(sides, inherits, strict=True)]

    def comparisons(self, done: "Mapping[Task | int, list[_Side]]") -> list[Comparison]:
        """Until all tasks are done, of the first replicates alone. None before there are two."""
        count = next(k for k in itertools.count() if (k, False) not in done)
        is_whole = len(done) == len(self.tasks)
        kind = self._kind if is_whole else replace(self._kind, repeats=0)
        tasks = tasks_for(replace(self.base, replicates=max(count, 1)), kind)
        return [self._comparison(k, done, tasks, kind) for k in range(len(self.others)) if count > 1]

    def _comparison(
        self, k: int, done: "Mapping[Task | int, list[_Side]]", tasks: list[Task], kind: Replicates
    ) -> Comparison:
        sides, count = [(done[task][0], done[task][k + 1]) for task in tasks], len(tasks) - kind.repeats
        rows = [
            _differences(*pair, self._keys).assign(replicate=task[0])
            for task, pair in zip(tasks, sides, strict=True)
        ]
        table = mean_of_replicates(pd.concat(rows), self._keys, "difference", kind).rename(
            columns={"mean": "difference"}
        )
        counted = [(one.tallies[0], two.tallies[0]) for one, two in sides if one.tallies]
        ruled = [tuple(done[k])] if k in done else []
        return Comparison(
            replace(self.base, replicates=count),
            replace(self.others[k], replicates=count),
            self._outcome,
            table[[*self._keys, "difference", "low", "high"]],
            pd.concat(rows[:count], ignore_index=True),
            counted[:count],
            counted[count:],
            list(dict.fromkeys([*self.notes[k], *(notice for side in sides[0] for notice in side.notices)])),
            [(one.direct[0], two.direct[0]) for one, two in sides if self._inherits[k]],
            [
                pair
                for one, two in ruled
                for pair in ((one.tallies[0], two.tallies[0]), (one.direct[0], two.direct[0]))
            ],
        )


def _prepared(
    base: Scenario, others: Sequence[Scenario], replicates: int | None
) -> tuple[Scenario, list[Scenario]]:
    """With the same seeds, draws and diseases."""
    if not others:
        raise InputError("there is nothing to compare the base with.")
    for other in (other for other in others if other.model != base.model):
        raise InputError(f"the scenarios use different models ({base.model} and {other.model}).")
    sides = sharing_health([base, *others])
    if (
        len(
            {
                (side.draw_population, bool(side.uncertain), side.parameters.get("population"))
                for side in sides
            }
        )
        == 1
    ):
        sides = [side.for_many_draws() for side in sides]
    if any(each.entry.cost or each.entry.one_off_cost for side in sides for each in side.interventions()):
        sides = sharing_health([with_health(sides[0]), *sides[1:]])
    doubtful = [side.draws for side in sides if side.uncertain and side.draws > 1]
    base = with_replicates(sides[0], replicates, max(doubtful, default=DEFAULT_REPLICATES))
    return base, [
        paired([base, replace(side, seed=base.seed, replicates=base.replicates)])[1] for side in sides[1:]
    ]


@dataclass(frozen=True)
class _Side:
    rows: pd.DataFrame
    """The keys, and the outcome as `value`."""
    tallies: list[Tallies]
    direct: list[Tallies]
    """With nothing passed on, if that was asked for."""
    notices: list[str]

    @classmethod
    def of(
        cls, scenario: Scenario, *, inherits: bool, keys: list[str], outcome: str, options: dict[str, Any]
    ) -> "_Side":
        model = whole_run(scenario, **options)
        results, tallies = model.results(), tallies_of(model)
        values = results[outcome].to_numpy()
        if options and outcome in OUTCOMES:
            values = np.where(results[outcome].isna(), np.nan, tallies[0].by_age_and_class(outcome))
        direct = tallies
        if inherits and scenario.parameters.get("interventions"):
            direct = tallies_of(whole_run(passing_on([scenario], 0.0)[0], **options))
        return cls(results[keys].assign(value=values), tallies, direct, model.notices)


def _differences(base: _Side, other: _Side, keys: list[str]) -> pd.DataFrame:
    both = base.rows.rename(columns={"value": "base"}).merge(
        other.rows.rename(columns={"value": "other"}), on=keys
    )
    return both.assign(difference=both["other"] - both["base"])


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
