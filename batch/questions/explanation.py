"""Split a scenario's prevalence among its mechanisms, by Shapley values."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.batch.questions.mechanisms import CORE, in_use, switched_off
from kinweight.batch.questions.replication import (
    Task,
    expected_values,
    kind_of_replicates,
    run_task,
    tasks_for,
    with_replicates,
)
from kinweight.batch.running.intervals import NOTABLE_CHANCE
from kinweight.batch.running.runs import chosen_people
from kinweight.batch.running.workers import Progress, map_in_order
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.parameters.notices import notices_of
from kinweight.model.life_course.records.selection import Ages, Selection
from kinweight.model.shared.errors import InputError, assume
from kinweight.model.shared.streams import stream

DEFAULT_REPLICATES = 10
TOTAL = "total"
# Beyond this, every combination would take too many runs, and orders of switching on are sampled.
_MOST_EXACT = 7
_SAMPLED_ORDERS = 4
_MOST_RUNS = 1_000_000

Coalition = frozenset[str]
# For each mechanism and set of others that are already on, the weight of what it then adds.
Weights = dict[tuple[str, Coalition], float]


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

    @property
    def idle(self) -> list[str]:
        """The mechanisms without a contribution."""
        return list(self.table["mechanism"][self.table["contribution"].isna()])


def shapley_weights(players: list[str], rng: np.random.Generator) -> Weights:
    """Exact for a few players. For many, random orders with their reverses: unbiased, and still summing up."""
    weights: Weights = defaultdict(float)
    if len(players) <= _MOST_EXACT:
        for player, size in itertools.product(players, range(len(players))):
            for others in itertools.combinations([other for other in players if other != player], size):
                weights[player, frozenset(others)] = 1 / (len(players) * math.comb(len(players) - 1, size))
        return weights
    for _ in range(_SAMPLED_ORDERS):
        shuffled = [players[k] for k in rng.permutation(len(players))]
        for order, position in itertools.product((shuffled, shuffled[::-1]), range(len(players))):
            weights[order[position], frozenset(order[:position])] += 1 / (2 * _SAMPLED_ORDERS)
    return weights


def explain(
    scenario: Scenario,
    replicates: int | None = None,
    *,
    age: int | None = None,
    ages: Ages | None = None,
    sex: str | None = None,
    year: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    """How much each mechanism adds to obesity in one year (by default the last), against all off.

    By default that is at ages 40-44, or among all adults in a projection.
    """
    if scenario.model != LifeCourseModel.name:
        raise InputError(f"explain needs the life-course model, not {scenario.model}.")
    scenario = with_replicates(scenario, replicates, DEFAULT_REPLICATES)
    parameters = scenario.checked_parameters()
    year = parameters.year_of(parameters.steps) if year is None else year
    selection = chosen_people(scenario, ages, sex, year, age)
    assert selection is not None
    steps = math.ceil((year - parameters.start_year) / YEARS_PER_STEP)
    first_step = (year - parameters.start_year) // YEARS_PER_STEP
    players, shortened = in_use(scenario), scenario.with_parameters(steps=steps)
    if scenario.replicates * 2**_MOST_EXACT > _MOST_RUNS:
        raise InputError(
            f"replicates cannot be {scenario.replicates:,}. Allowed: up to {_MOST_RUNS >> _MOST_EXACT:,}."
        )
    notes = notices_of(parameters)
    for note in notes:
        assume(note)
    kind, options = kind_of_replicates([scenario]), expected_values([scenario])
    weights = {
        task: shapley_weights(
            players, stream(scenario.seed, "other orders" if task[1] else "orders", task[0])
        )
        for task in tasks_for(scenario, kind)
    }
    nothing, everything = frozenset[str](), frozenset(players)
    runs = [
        (task, on)
        for task, of_task in weights.items()
        for on in dict.fromkeys([everything, nothing, *(others | {p} for p, others in of_task)])
    ]

    def prevalence(run: tuple[Task, Coalition]) -> float:
        model = run_task(
            switched_off(shortened, everything - run[1]), run[0], _counted_from=first_step, **options
        )
        value = float(model.tallies().measure(selection)["obesity"].item())
        if math.isnan(value):
            raise InputError(
                f"nobody is aged {selection.ages} in {year}. Choose an earlier year, or a larger population."
            )
        return value

    value = dict(zip(runs, map_in_order(prevalence, runs, jobs, progress), strict=True))
    names = [*dict.fromkeys([*CORE, *players]), TOTAL]
    parts = np.zeros((len(weights), len(names)))
    for row, (task, of_task) in zip(parts, weights.items(), strict=True):
        for (player, others), weight in of_task.items():
            row[names.index(player)] += weight * (value[task, others | {player}] - value[task, others])
        row[-1] = value[task, everything] - value[task, nothing]
    # A mechanism that changed no run at all was not measured: its zero would be the scenario's own setting.
    parts[:, :-1][:, ~parts[:, :-1].any(axis=0)] = np.nan
    table = pd.DataFrame(
        dict(zip(("mechanism", "contribution", "low", "high"), (names, *kind.summary(parts)), strict=True))
    )
    if noisy := table["mechanism"][kind.share_of_chance(parts) > NOTABLE_CHANCE].tolist():
        notes.append(
            f"Chance in the simulation still widens the intervals of {', '.join(noisy)}. "
            "A larger population narrows them."
        )
        assume(notes[-1])
    off, on = (
        float(np.mean([value[(k, False), each] for k in range(scenario.replicates)]))
        for each in (nothing, everything)
    )
    return Explanation(scenario, selection.bounds[0], year, off, on, table, selection, notes)
