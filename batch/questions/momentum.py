"""Growth momentum: how long classes keep growing, and obesity keeps moving, once the fertility gap has closed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.agents.classes import GROUPS
from kinweight.batch.questions.mechanisms import OFF
from kinweight.batch.questions.replication import with_replicates
from kinweight.batch.running.intervals import Replicates
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.running.runs import check_tallied_steps
from kinweight.batch.running.workers import Progress, map_in_order
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.demography.country_rates import MOTHERS
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.timing import overriding
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.selection import STANDARDISED, Selection
from kinweight.model.life_course.records.totals import Tallies, stacked
from kinweight.model.shared.errors import InputError, assume, shown

DEFAULT_REPLICATES = 10
_NO_GAP = OFF["fertility differences"] | OFF["fertility by BMI"]
_STEPS_AFTER = 36
# Births come in waves a generation apart, so "in the end" is a mean over one.
_GENERATION = 6
_SETTLED = 0.1


@dataclass(frozen=True)
class Momentum:
    """`table` has a row for each year and group: `net_reproduction_rate`, `people`, yearly `growth`, and adults'
    age-standardised `obesity` with `low` and `high` and `obesity_if_gap_stays`. All are means over replicates."""

    scenario: Scenario
    year: int
    """The first year without a gap."""
    table: pd.DataFrame
    has_gap: bool = True
    """If not, nothing was closed, and the table shows only the scenario's own course."""

    @property
    def summary(self) -> pd.DataFrame:
        """For each group, from the last step with a gap. `momentum` is its size in the end over its size then.

        Obesity has settled once it stays within a tenth of its largest distance from where it ends, or its noise.
        """
        rows = []
        for group, whole in self.table.groupby("group", sort=False):
            after = whole[whole["year"] >= self.year - YEARS_PER_STEP]
            then, end = after.iloc[0], after.tail(_GENERATION).mean(numeric_only=True)
            distance = (after["obesity"] - end["obesity"]).abs()
            moving = distance > np.maximum(_SETTLED * distance.max(), after["high"] - after["low"])
            push = np.sign(end["obesity_if_gap_stays"] - end["obesity"])
            turn = after.iloc[(push * after["obesity"]).fillna(0).argmax()]
            rows.append(
                {
                    "group": group,
                    "net_reproduction_before": then["net_reproduction_rate"],
                    "net_reproduction_after": end["net_reproduction_rate"],
                    "momentum": end["people"] / then["people"] if then["people"] else np.nan,
                    "obesity_before": then["obesity"],
                    "obesity_at_turn": turn["obesity"],
                    "years_to_turn": turn["year"] - then["year"],
                    "obesity_after": end["obesity"],
                    "years_to_settle": YEARS_PER_STEP * (np.flatnonzero(moving).max(initial=-1) + 1),
                }
            )
        return pd.DataFrame(rows)


def measure_momentum(
    scenario: Scenario | None = None,
    year: int | None = None,
    replicates: int | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Momentum:
    """Close the gap in a year, by default a third of the way through, and run on for at least 180 years."""
    if scenario and scenario.uncertain:
        assume(
            "Momentum is measured at the central values, so its intervals leave out the doubt about parameters."
        )
    scenario = with_replicates(replace(scenario or Scenario(), uncertain={}), replicates, DEFAULT_REPLICATES)
    if scenario.model != LifeCourseModel.name:
        raise InputError(f"momentum needs the life-course model, not {scenario.model}.")
    parameters = scenario.checked_parameters()
    year = parameters.year_of(max(parameters.steps // 3, 2)) if year is None else year
    if (
        type(year) is not int
        or year < parameters.year_of(2)
        or (year - parameters.start_year) % YEARS_PER_STEP
    ):
        raise InputError(
            f"year cannot be {shown(year)}. Allowed: every fifth year from {parameters.year_of(2)}."
        )
    has_gap = any(
        getattr(parameters.in_force(year - YEARS_PER_STEP), name) != off for name, off in _NO_GAP.items()
    )
    if not has_gap:
        assume("This scenario has no fertility gap to close. Set fertility_differential or bmi_fertility.")
    stays = scenario.with_parameters(
        steps=max(parameters.steps, (year - parameters.start_year) // YEARS_PER_STEP + _STEPS_AFTER)
    )
    check_tallied_steps(stays, 2 * scenario.replicates, "runs")
    closing = Intervention(from_year=year, parameters=_NO_GAP)
    closes = stays.with_parameters(interventions=overriding(parameters.interventions, closing))
    tasks = [(side, replicate) for side in (closes, stays) for replicate in range(scenario.replicates)]
    runs: list[Tallies] = map_in_order(lambda task: whole_run(*task).tallies(), tasks, jobs, progress)
    closed, kept = runs[: scenario.replicates], runs[scenario.replicates :]
    tables = []
    for group in GROUPS:
        people = stacked(closed, Selection("all", group=group))["people"].mean(axis=0)
        obesity = Replicates().summary(stacked(closed, Selection(STANDARDISED, group=group))["obesity"])
        columns = {
            "year": closed[0].years,
            "group": group,
            "net_reproduction_rate": net_reproduction_rate(closed, group, scenario.is_projection),
            "people": people,
            "growth": pd.Series(np.log(np.where(people > 0, people, np.nan))).diff() / YEARS_PER_STEP,
            **dict(zip(("obesity", "low", "high"), obesity, strict=True)),
            "obesity_if_gap_stays": Replicates().summary(
                stacked(kept, Selection(STANDARDISED, group=group))["obesity"]
            )[0],
        }
        tables.append(pd.DataFrame(columns))
    return Momentum(closes, year, pd.concat(tables, ignore_index=True), has_gap)


def net_reproduction_rate(runs: list[Tallies], group: str, projected: bool) -> Floats:
    """The daughters, of any class, that a newborn girl would have at each step's rates for women of her class."""
    women, girls, everyone = (
        np.sum([run.sums(Selection("all", sex, None, of)) for run in runs], axis=0)
        for sex, of in (("female", group), ("female", "all"), ("all", "all"))
    )
    births, deaths, migrants = (tally.FIELDS.index(name) for name in tally.FLOWS)
    alive = women[..., tally.PEOPLE].sum(axis=2)
    with np.errstate(invalid="ignore", divide="ignore"):
        at_risk = girls[..., tally.PEOPLE].sum(axis=2) + girls[..., deaths] - girls[..., migrants]
        reaching = np.cumprod(1 - np.nan_to_num(girls[..., deaths] / at_risk), axis=1)
        # A projection's births are to the women of the step's start and end, and the manuscript's to those of its end.
        exposure = (alive + np.roll(alive, 1, axis=0)) / 2 if projected else alive
        daughters = (np.nan_to_num(women[..., births] / exposure) * reaching)[:, MOTHERS].sum(axis=1)
        daughters *= np.nan_to_num(at_risk[:, 0] / everyone[..., births].sum(axis=1))
    return np.where((np.arange(len(alive)) > 0) & exposure[:, MOTHERS].any(axis=1), daughters, np.nan)
