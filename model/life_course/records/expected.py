"""A run's tallies with expected values wherever the model knows them, which leaves far less noise than counting.

Each cohort's size is carried forward by its members' mean chance of survival, a projection's births follow from
those sizes, and each person counts by their chance of having obesity before the step's change in BMI was drawn.
"""

from copy import copy

import numpy as np
from scipy.special import ndtr

from kinweight.agents.ages import AGES, PROJECTED_AGES, YEARS_PER_STEP, age_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import residual_to_reach
from kinweight.agents.cohort import Cohort
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import accounts, tally

_DEATHS, _OVERWEIGHT, _OBESITY = map(tally.FIELDS.index, ("deaths", "overweight", "obesity_under_40"))
_OF_THE_LIVING = slice(tally.BMI_SUM + 1)


class Expected:
    """Its tables are indexed by projected age, sex and class."""

    def __init__(self, classes: int) -> None:
        self.people = np.zeros((len(PROJECTED_AGES), 2, classes))
        self.women_before = np.zeros(len(PROJECTED_AGES))
        self.accounts: tuple[Floats, Floats] | None = None
        """From `for_each_person`, for the step that is under way."""
        self._booked: Floats | None = None
        self._open_step()

    def _open_step(self) -> None:
        self._deaths, self._luck = np.zeros((2, len(AGES), *self.people.shape[1:]))
        # The mean of each person's residual before this step drew it, by step of birth; and its SD, by age.
        self._means: dict[int, Floats] = {}
        self._sds = np.zeros(len(PROJECTED_AGES))

    def __copy__(self) -> "Expected":
        twin = Expected.__new__(Expected)
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    def begin(self, cohort: Cohort, chances: Floats | None = None, by_sex: Floats | None = None) -> None:
        """With each one's chance of each class, if it had one. Its size is as counted, unless its sexes' are known."""
        living, index = Crowd([cohort]).living(), age_index(cohort.age)
        if chances is None:
            people = living.sums()[index]
        else:
            people = np.column_stack(
                [living.sums(each)[index].sum(axis=1) for each in chances[living.rows].T]
            )
        self.people[index] = people if by_sex is None else by_sex[:, None] * _class_shares(people)
        self._sds[index] = 1

    def die(self, living: Crowd, chances: Floats, of_life_table: Floats, steps_older: int) -> None:
        """The life table stands in where nobody of a sex and class is left to ask."""
        counts, people = living.sums(), np.zeros_like(self.people)
        survival = np.where(counts, living.sums(chances) / np.maximum(counts, 1), of_life_table[..., None])
        ages = [age_index(cohort.age) for cohort in living.cohorts]
        people[ages] = self.people[ages]
        self._deaths += tally.by_counted_age(people * (1 - survival), steps_older)
        self.people[ages] *= survival[ages]
        if self.accounts and steps_older:
            yearly, once = self.accounts
            years = YEARS_PER_STEP * (1 + survival[..., None]) / 2
            booked = tally.by_counted_age(people[..., None] * (years * yearly + once), steps_older)
            self._booked = booked if self._booked is None else self._booked + booked

    def age(self) -> None:
        self.people = np.concatenate([0 * self.people[:1], self.people[:-1]])

    def close_accounts(self, diseases: int) -> Floats:
        booked, self._booked, self.accounts = self._booked, None, None
        return np.zeros((*self._deaths.shape, len(accounts.FIELDS) + diseases)) if booked is None else booked

    def migrate(self, arriving: Crowd, leaving: Crowd) -> None:
        left = leaving.sums().sum(axis=-1, keepdims=True) * _class_shares(self.people)
        self.people = np.maximum(self.people - left, 0) + arriving.sums()

    def drift(self, crowd: Crowd, persistence: Floats) -> None:
        """Called before the residuals change. The `persistence` is by the age just reached."""
        means = crowd.parts(crowd.by_age(persistence) * crowd.residual)
        for cohort, own in zip(crowd.cohorts, means, strict=True):
            self._means[cohort.birth_step] = own
        ages = [age_index(cohort.age) for cohort in crowd.cohorts]
        self._sds[ages] = np.sqrt(1 - persistence[ages] ** 2)

    def women(self) -> tuple[Floats, Floats]:
        """By age group, at the last step and now."""
        return self.women_before, self.people[:, 0].sum(axis=1)

    def note_luck(self, living: Crowd, parameters: LifeCourseParameters) -> None:
        """How many more have obesity than were expected to, by the luck of this step's residuals."""
        if not self._sds.any():
            return
        needed = _residuals_for_obesity(living, parameters)
        means = living.joined([self._means.get(cohort.birth_step) for cohort in living.cohorts])
        chances = ndtr(
            ((0 if means is None else means) - needed) / living.by_age(np.where(self._sds, self._sds, 1))
        )
        luck = living.sums((living.residual >= needed) - chances) * (self._sds > 0)[:, None, None]
        self._luck += tally.by_counted_age(luck)

    def close_step(self, counted: Floats) -> Floats:
        """The expected counterpart of a step's `counted` tally."""
        expected = counted.copy()
        expected[..., _OBESITY] -= self._luck
        expected[..., _OVERWEIGHT] += self._luck
        for_each = _for_each_person(expected[..., _OF_THE_LIVING])
        expected[..., _OF_THE_LIVING] = tally.by_counted_age(self.people)[..., None] * for_each
        expected[..., _DEATHS] = self._deaths
        self.women_before = self.women()[1]
        self._open_step()
        return expected


def _class_shares(people: Floats) -> Floats:
    totals = people.sum(axis=-1, keepdims=True)
    return np.asarray(
        np.divide(people, totals, out=np.full_like(people, 1 / people.shape[-1]), where=totals > 0)
    )


def _residuals_for_obesity(living: Crowd, parameters: LifeCourseParameters) -> Floats:
    crs, shift = living.crs, sum(living.shifts(living.terms.grown), np.zeros(1))
    # Who was just taken on for their BMI is part of the luck, so it is measured without their treatment.
    if living.averaged_shifts is not None:
        shift = shift - living.averaged_shifts[1]
    for position, entry in enumerate(parameters.interventions if living.reached_at is not None else ()):
        if entry.from_bmi and entry.shifts_people and not entry.is_averaged:
            new = living.reached_by(position) == living.age_indices
            crs, shift = crs - entry.crs_shift * new, shift - entry.bmi_shift * new
    return residual_to_reach(living.obesity_cutoffs() - shift, living.terms, living.prs, crs)


def _for_each_person(sums: Floats) -> Floats:
    """Where nobody was counted, the rest of the age group stands in, or else the next younger one."""
    pooled = sums.sum(axis=(1, 2), keepdims=True)
    pooled = pooled[np.maximum.accumulate(np.arange(len(pooled)) * pooled.any(axis=(1, 2, 3)))]
    filled = np.where(sums.any(axis=-1, keepdims=True), sums, pooled)
    return np.asarray(filled / np.maximum(filled[..., tally.PEOPLE].sum(axis=-1, keepdims=True), 0.5))
