"""A run's tallies with expected values wherever the model knows them, which leaves far less noise than counting.

Each cohort's size is carried forward by its members' mean chance of survival, a projection's births follow from
those sizes, and each person counts by their chance of having obesity before the step's change in BMI was drawn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from kinweight.agents.ages import PROJECTED_AGES, YEARS_PER_STEP, age_index, counted_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import obesity_cutoff, residual_to_reach
from kinweight.agents.cohort import Cohort
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import accounts, tally
from kinweight.model.life_course.records.tally import by_sex_and_class

_DEATHS, _OVERWEIGHT, _OBESITY = map(tally.FIELDS.index, ("deaths", "overweight", "obesity_under_40"))
_OF_THE_LIVING = slice(tally.BMI_SUM + 1)


@dataclass
class Expected:
    """Dictionaries are keyed by a cohort's step of birth, and their arrays indexed by sex and class."""

    people: dict[int, Floats] = field(default_factory=dict)
    deaths: list[tuple[int, Floats]] = field(default_factory=list)
    """In the step that is under way, with the index of their age group."""
    residuals: dict[int, tuple[Floats, float]] = field(default_factory=dict)
    """The mean of each person's residual, and its SD, before this step drew it."""
    women_before: Floats = field(default_factory=lambda: np.zeros(len(PROJECTED_AGES)))
    accounts: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    """From `for_each_person`, for the step that is under way."""
    booked: list[tuple[int, Floats]] = field(default_factory=list)
    """The same for whole cohorts, once their deaths are known."""

    def __copy__(self) -> "Expected":
        """Its arrays are replaced and never changed, so a copy may share them."""
        return Expected(**{name: value.copy() for name, value in vars(self).items()})

    def begin(self, cohort: Cohort, chances: Floats, by_sex: Floats | None = None) -> None:
        """With each one's chance of each class. Its size is as counted, unless its girls and boys are known."""
        rows = np.flatnonzero(cohort.alive)
        people = np.column_stack(
            [by_sex_and_class(cohort, rows, each).sum(axis=1) for each in chances[rows].T]
        )
        self.people[cohort.birth_step] = people if by_sex is None else by_sex[:, None] * _class_shares(people)
        self.residuals[cohort.birth_step] = np.zeros(len(cohort)), 1.0

    def die(
        self, cohort: Cohort, age: int, living: Integers, chances: Floats, of_life_table: tuple[float, float]
    ) -> None:
        """The life table stands in where nobody of a sex and class is left to ask."""
        people = self.people[cohort.birth_step]
        cells = tally.cells(cohort, living)
        counts, sums = (np.bincount(cells, each, people.size).reshape(2, -1) for each in (None, chances))
        survival = np.where(counts, sums / np.maximum(counts, 1), np.array(of_life_table)[:, None])
        self.deaths.append((counted_index(age + YEARS_PER_STEP), people * (1 - survival)))
        self.people[cohort.birth_step] = people * survival
        if cohort.birth_step in self.accounts:
            yearly, once = self.accounts.pop(cohort.birth_step)
            years = YEARS_PER_STEP * (1 + survival[..., None]) / 2
            self.booked.append(
                (counted_index(age + YEARS_PER_STEP), people[..., None] * (years * yearly + once))
            )

    def close_accounts(self, shape: tuple[int, ...], diseases: int) -> Floats:
        totals = np.zeros((*shape, len(accounts.FIELDS) + diseases))
        for index, sums in self.booked:
            totals[index] += sums
        self.booked = []
        return totals

    def migrate(self, cohort: Cohort, arriving: Integers, leaving: Integers) -> None:
        people = self.people[cohort.birth_step]
        if len(leaving):
            left = by_sex_and_class(cohort, leaving).sum(axis=1, keepdims=True) * _class_shares(people)
            people = np.maximum(people - left, 0)
        self.people[cohort.birth_step] = people + by_sex_and_class(cohort, arriving)

    def drift(self, cohort: Cohort, persistence: float) -> None:
        """Called before the residuals change."""
        if persistence < 1:
            self.residuals[cohort.birth_step] = persistence * cohort.residual, (1 - persistence**2) ** 0.5

    def women(self, cohorts: Sequence[Cohort]) -> tuple[Floats, Floats]:
        """By age group, at the last step and now."""
        now = np.zeros(len(PROJECTED_AGES))
        for cohort in cohorts:
            now[age_index(cohort.age)] = self.people[cohort.birth_step][0].sum()
        return self.women_before, now

    def close_step(
        self, cohorts: Sequence[Cohort], counted: Floats, parameters: LifeCourseParameters
    ) -> Floats:
        """The expected counterpart of a step's `counted` tally."""
        expected, people = counted.copy(), np.zeros(counted.shape[:-1])
        for cohort in cohorts:
            index = counted_index(cohort.age)
            people[index] += self.people[cohort.birth_step]
            if cohort.birth_step in self.residuals and not math.isnan(counted.item(0)):
                luck = _obesity_by_chance(cohort, *self.residuals[cohort.birth_step], parameters)
                expected[index, ..., _OBESITY] -= luck
                expected[index, ..., _OVERWEIGHT] += luck
        expected[..., _OF_THE_LIVING] = people[..., None] * _for_each_person(expected[..., _OF_THE_LIVING])
        expected[..., _DEATHS] = 0
        for index, deaths in self.deaths:
            expected[index, ..., _DEATHS] += deaths
        self.people = {cohort.birth_step: self.people[cohort.birth_step] for cohort in cohorts}
        self.deaths, self.residuals = [], {}
        self.women_before = self.women(cohorts)[1]
        return expected


def _class_shares(people: Floats) -> Floats:
    totals = people.sum(axis=1, keepdims=True)
    return np.asarray(
        np.divide(people, totals, out=np.full_like(people, 1 / people.shape[1]), where=totals > 0)
    )


def _obesity_by_chance(cohort: Cohort, means: Floats, sd: float, parameters: LifeCourseParameters) -> Floats:
    """How many more have obesity than were expected to, by the luck of this step's residuals."""
    rows = np.flatnonzero(cohort.alive)
    female, crs, shift = (
        cohort.female[rows],
        cohort.crs[rows],
        sum(cohort.shifts(rows, cohort.terms), np.zeros(len(rows))),
    )
    # Who was just taken on for their BMI is part of that luck, so it is measured without their treatment.
    if cohort.averaged_shifts is not None:
        shift -= cohort.averaged_shifts[1, rows]
    for position, entry in enumerate(parameters.interventions if cohort.reached_at is not None else ()):
        if entry.from_bmi and entry.shifts_people and not entry.is_averaged:
            new = cohort.reached_by(position)[rows] == age_index(cohort.age)
            crs, shift = crs - entry.crs_shift * new, shift - entry.bmi_shift * new
    cutoffs = np.array([obesity_cutoff(cohort.age, False), obesity_cutoff(cohort.age, True)]).take(female)
    terms = cohort.terms.of_each(female, cohort.level[rows])
    needed = residual_to_reach(cutoffs - shift, terms, cohort.prs[rows], crs)
    return by_sex_and_class(
        cohort, rows, (cohort.residual[rows] >= needed) - ndtr((means[rows] - needed) / sd)
    )


def _for_each_person(sums: Floats) -> Floats:
    """Where nobody was counted, the rest of the age group stands in, or else the next younger one."""
    pooled = sums.sum(axis=(1, 2), keepdims=True)
    for index in range(1, len(pooled)):
        if not pooled[index].any():
            pooled[index] = pooled[index - 1]
    filled = np.where(sums.any(axis=-1, keepdims=True), sums, pooled)
    return np.asarray(filled / np.maximum(filled[..., tally.PEOPLE].sum(axis=-1, keepdims=True), 0.5))
