"""Run a scenario, once or in replicate."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from kinweight.agents.ages import HEADLINE_AGE
from kinweight.batch.running.draws import for_draws, tallies_of_draw
from kinweight.batch.running.intervals import (
    DOUBT,
    NOTABLE_CHANCE,
    estimate,
)
from kinweight.batch.running.prevalence import estimate_of, gap_of, sampling_variance
from kinweight.batch.running.replicates import KeepGoing, make_replicates, tallies_of
from kinweight.batch.running.workers import Progress, count_jobs, map_in_order
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.parameters.class_tables import check_group
from kinweight.model.life_course.records.diseases import health_table
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.life_course.records.totals import (
    USUAL_SELECTIONS,
    Tallies,
    announced,
    by_class_table,
    for_drawing,
    stacked,
    totals_table,
)
from kinweight.model.shared.confidence import Z_95
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.simulation import Layout, Simulation
from kinweight.model.shared.tables import checked_age

MOST_RESULT_ROWS = 20_000_000
# The tallies of a step take 6 KB.
MOST_TALLIED_STEPS = 1_200_000

Status = Literal["complete", "stopped", "interrupted"]


@dataclass(frozen=True)
class Run:
    """The results of a scenario. With replicates, `results` has a `replicate` column."""

    scenario: Scenario
    results: pd.DataFrame
    status: Status
    notices: list[str]
    model: Simulation[Any]
    """The model of the last replicate that is in `results`."""
    tallies: Sequence[Tallies] = ()
    """For the life-course model, each replicate's counts by sex."""
    _draws: list[Tallies] = field(default_factory=list, repr=False, compare=False)

    @classmethod
    def of(cls, model: Simulation[Any]) -> "Run":
        """A model's results so far."""
        status: Status = "stopped" if model.stop_reason else "complete" if model.finished else "interrupted"
        scenario = Scenario.of(model)
        scenario = replace(scenario, draws=0) if scenario.uncertain else scenario
        return cls(scenario, model.results(), status, model.notices, model, tallies_of(model))

    @property
    def layout(self) -> Layout:
        return self.model.layout

    def headline(self) -> pd.DataFrame:
        """Obesity over time (at 40-44 in the life-course model), with its 95% interval."""
        table = estimate(self.layout.select(self.results), self.layout.time, "obesity")
        if self.has_draws or (self.tallies and DOUBT in self.results.attrs):
            table[["low", "high"]] = self.estimate(Selection(HEADLINE_AGE))[["low", "high"]]
        return table

    def by_sex(self) -> pd.DataFrame:
        """The table of by_sex.csv."""
        return _joined([tallies.by_sex() for tallies in self._counted()])

    def totals(self, *also: Selection) -> pd.DataFrame:
        """The table of totals.csv."""
        return totals_table([self.estimate(selection) for selection in (*USUAL_SELECTIONS, *also)])

    def by_class(self, *also: Selection) -> pd.DataFrame:
        """The table of by_class.csv."""
        return by_class_table(self.estimate, self._counted()[0].classes, *also)

    def diseases(self) -> pd.DataFrame:
        """The table of health.csv."""
        return health_table(self._counted(), self.scenario.checked_parameters().disease_names)

    def class_gap(self, selection: Selection) -> pd.DataFrame:
        """By year, obesity in the lowest class less that in the highest, with its interval."""
        return gap_of(self._counted(), selection, self.draws(), self.scenario.is_projection)

    def prevalence(
        self, ages: Ages = "adults", sex: str = "all", year: int | None = None, group: str = "all"
    ) -> pd.DataFrame:
        """Obesity in any range of ages, such as "20-64", at every step or in any one year."""
        return self.estimate(announced(Selection(ages, sex, year, group), self._counted()[0].start_year))

    def estimate(self, selection: Selection) -> pd.DataFrame:
        return estimate_of(self._counted(), selection, self.draws(), self.scenario.is_projection)

    def for_drawing(self) -> "Run":
        """Its estimates have a second row, for the moment just before, wherever an intervention starts or ends."""
        count = len(self.tallies)
        unfolded = for_drawing([*self.tallies, *(self.draws() if self.has_draws else ())])
        return replace(self, tallies=unfolded[:count], _draws=unfolded[count:])

    @property
    def has_draws(self) -> bool:
        """Whether this is a single run whose intervals come from further runs, with drawn parameters."""
        scenario = self.scenario
        return bool(
            self.tallies
            and scenario.uncertain
            and scenario.replicates == 1 < scenario.draws
            and (self.status == "complete" or self._draws)
        )

    def draws(self, jobs: int | None = None, progress: Progress | None = None) -> Sequence[Tallies]:
        """The runs with drawn parameters. For a single run they are made when first needed, on all cores."""
        if not self.has_draws:
            return self.tallies if self.scenario.uncertain and self.scenario.replicates > 1 else ()
        if not self._draws:
            drawn = for_draws(self.scenario)
            tasks = list(range(drawn.replicates))
            self._draws.extend(map_in_order(partial(tallies_of_draw, drawn), tasks, jobs, progress))
        return self._draws

    def cut_short(self, draws: Sequence[Tallies]) -> "Run":
        """After an interruption among the draws: the run with those that were finished, as its record repeats it."""
        if len(draws) < 2:
            return replace(self, status="interrupted")
        scenario = replace(self.scenario, draws=len(draws))
        return replace(self, scenario=scenario, status="interrupted", _draws=list(draws))

    def note_on_chance(self, selection: Selection) -> list[str]:
        """If chance in the simulation is large beside the doubt that a real country's intervals show."""
        if not (self.scenario.is_projection and (draws := self.draws())):
            return []
        values = stacked(draws, selection)
        chance = sampling_variance(values)
        if not (
            notable := chance > NOTABLE_CHANCE * np.nan_to_num(values["obesity"].var(axis=0, ddof=1))
        ).any():
            return []
        return [
            f"Chance in the simulation moves one run's figures by up to {100 * Z_95 * chance[notable].max() ** 0.5:.1f}"
            " points, and part of that is left in the intervals. A larger population has less."
        ]

    @property
    def interval_note(self) -> str:
        """What the intervals of `prevalence` cover."""
        if self.has_draws:
            return self.scenario.interval_note(self.scenario.draws, "runs")
        if self.scenario.replicates > 1:
            return self.scenario.interval_note()
        return "95% interval for chance in the simulation" + ", without the doubt about parameters" * bool(
            self.scenario.uncertain
        )

    def _counted(self) -> Sequence[Tallies]:
        check_has_ages(self.scenario)
        return self.tallies


def check_has_ages(scenario: Scenario) -> None:
    if scenario.model != LifeCourseModel.name:
        raise InputError(
            f"ages and sex can be chosen only in the life-course model, not in {scenario.model}."
        )


def chosen_people(
    scenario: Scenario,
    ages: Ages | None,
    sex: str | None,
    year: int | None,
    age: int | None = None,
    group: str | None = None,
) -> Selection | None:
    """Whom a question is about, checked before any run. None leaves it to the model's own headline.

    What is not named is all adults, or the one `age` group if that is given.
    """
    if (ages, sex, year, group) == (None,) * 4 and (age is not None or not scenario.is_projection):
        return None
    check_has_ages(scenario)
    if ages is not None and age is not None:
        raise InputError("give either one age group or a range of ages, not both.")
    if ages is None:
        one_group = age is not None or not (scenario.is_projection or sex)
        ages = checked_age(HEADLINE_AGE if age is None else age) if one_group else "adults"
    parameters, selection = scenario.checked_parameters(), Selection(ages, sex or "all", year, group or "all")
    check_group(selection.group, parameters.social_classes)
    selection.check_year(parameters.start_year, parameters.year_of(parameters.steps))
    return announced(selection, parameters.start_year)


def run_scenario(
    scenario: Scenario,
    *,
    start: Simulation[Any] | None = None,
    keep_going: KeepGoing = lambda model: True,
    jobs: int | None = 1,
) -> Run:
    """Run every replicate of a scenario.

    Args:
        scenario: What to run.
        start: A model to use as the first replicate, such as one from a checkpoint.
        keep_going: Called before the first step and after each. Returning False interrupts the run.
        jobs: How many processes may make replicates; None for one on each core. The results are the same.
    """
    scenario = scenario.as_one_run()
    check_result_size(scenario)
    made, model, whole = make_replicates(scenario, start, keep_going, count_jobs(jobs))
    notices = [(k, notice) for k, each in enumerate(made) for notice in each.notices]
    counts = Counter(notice for _, notice in notices)
    said = [notice if counts[notice] == len(made) else f"Replicate {k}: {notice}" for k, notice in notices]
    done, results = replace(scenario, replicates=len(made)), _joined([each.results for each in made])
    if scenario.uncertain and len(made) > 1:
        results.attrs[DOUBT] = done.interval_note()
    elif scenario.uncertain and scenario.replicates > 1:
        done = replace(done, parameters=scenario.parameters_of(0))
        said.append(
            "Only the first replicate was made, so its drawn parameters stand in for the central values."
        )
    elif scenario.uncertain and not made[0].tallies:
        said.append(
            "This run takes the central values of [uncertain]. Replicates would show the doubt about them."
        )
    return Run(
        done,
        results,
        "interrupted" if not whole else "stopped" if any(each.stopped for each in made) else "complete",
        list(dict.fromkeys(said)),
        model,
        [tallies for each in made for tallies in each.tallies],
    )


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0]
    joined = pd.concat(tables, keys=range(len(tables)), names=["replicate", None])
    return joined.reset_index("replicate").reset_index(drop=True)


def check_result_size(scenario: Scenario) -> None:
    model = scenario.model_class
    rows = scenario.replicates * len(model.clock(scenario.checked_parameters())) * model.layout.rows_per_step
    if rows > MOST_RESULT_ROWS:
        raise InputError(
            f"{scenario.replicates:,} replicates would give {rows:,} rows. "
            f"Allowed: up to {MOST_RESULT_ROWS:,}. Use fewer, or a sweep."
        )
    if scenario.uncertain and scenario.replicates == 1 and model is LifeCourseModel:
        check_tallied_steps(scenario, scenario.draws, "draws")


def check_tallied_steps(scenario: Scenario, runs: int, noun: str) -> None:
    """For runs of which only the tallies are kept."""
    steps = scenario.checked_parameters().steps + 1
    if runs * steps > MOST_TALLIED_STEPS:
        raise InputError(
            f"{runs:,} {noun} of {steps - 1:,} steps would not fit in memory. "
            f"Allowed: up to {MOST_TALLIED_STEPS // steps:,}."
        )
