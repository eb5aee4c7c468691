"""The people born in one five-year period, stored in columns."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from kinweight.agents.arrays import Flags, Floats, Integers, lasting_copies
from kinweight.agents.bmi import BmiTerms, bmi_category
from kinweight.agents.classes import Classes
from kinweight.agents.columns import EVERYONE, NOBODY, Columns
from kinweight.agents.terms_by_age import TermsByAge

if TYPE_CHECKING:
    from kinweight.agents.person import Person

_FIXED_AT_BIRTH = ("female", "prs", "level", "mother_id", "father_id", "lasting_shift")


@dataclass(eq=False)
class Cohort(Columns):
    """One row a person. The dead keep their row, so a row always means the same person.

    That keeps ids implicit (`first_id` + row) and gives each person the same random draws in two
    scenarios in which different people die. Immigrants have their rows from the start, and are not yet alive.
    """

    birth_step: int
    first_id: int
    age: int
    terms_by_age: TermsByAge
    classes: Classes
    female: Flags
    prs: Floats
    crs: Floats
    residual: Floats
    level: Integers
    """Each person's class, counted from 0."""
    mother_id: Integers
    father_id: Integers
    alive: Flags = field(init=False)
    partner_row: Integers = field(init=False)
    lasting_shift: Floats | None = field(default=None, init=False)
    """What the mother's BMI has added to each BMI for life, if anything, apart from any intervention."""
    lasting_change: Floats | None = field(default=None, init=False)
    """What interventions have added for life."""
    inherited_change: Floats | None = field(default=None, init=False)
    """What they have added by way of the parents, at its size in adulthood."""
    passing_shift: Floats | None = field(default=None, init=False)
    """What they add in this step only."""
    averaged_shifts: Floats | None = field(default=None, init=False)
    """What they add as a mean over the next five years: whatever a person's BMI, and then depending on it."""
    felt_change: Floats | None = field(default=None, init=False)
    """How much of all those changes the risk of death will have followed by the next step."""
    unfelt_change: Floats | None = field(default=None, init=False)
    """How much of them it will lag behind until then, on average."""
    policy_accounts: Floats | None = field(default=None, init=False)
    """What interventions cost each year until the next step, what they cost once, and who is newly reached."""
    diseases: Floats | None = field(default=None, init=False)
    """For each disease and person, the probability of having it."""
    reached_at: Integers | None = field(default=None, init=False)
    """For each intervention and person, the `age_index` at which it first reached them, or NOBODY."""
    crs_changes: Floats | None = field(default=None, init=False)
    """For each intervention and person, the part of `crs` that it made: directly, or through parents or peers."""
    people: list[Person | None] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        self.alive = np.ones(len(self), dtype=np.bool_)
        self.partner_row = np.full(len(self), NOBODY, dtype=np.int32)
        vars(self).update(lasting_copies({k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}))

    @property
    def terms(self) -> BmiTerms:
        return self.terms_by_age[self.age]

    @property
    def upper(self) -> Flags:
        return self.level >= self.classes.upper_level

    def bmi(self, rows: slice | Integers = EVERYONE) -> Floats:
        """BMI at the cohort's present age."""
        return self.bmi_under(self.terms, rows)

    def bmi_under(self, terms: BmiTerms, rows: slice | Integers) -> Floats:
        """BMI with the coefficients of another age or year."""
        return self._bmi(terms.of_each(self.female[rows], self.level[rows]), rows)

    def understudy(self) -> Cohort:
        """A copy without agents, on which a step can be tried."""
        twin = copy.copy(self)
        for name, column in vars(self).items():
            if isinstance(column, np.ndarray) and name not in _FIXED_AT_BIRTH:
                setattr(twin, name, column.copy())
        twin.people = []
        return twin

    def category(self, shifted: bool = True) -> Integers:
        """BMI category at the cohort's present age, with or without what interventions have shifted."""
        return bmi_category(
            self.bmi() if shifted else self._usual_bmi(self.terms.of_each(self.female, self.level)),
            self.age,
            self.female,
        )

    def ids(self, rows: Integers) -> Integers:
        """The ids of the people in these rows; NOBODY stays NOBODY."""
        return np.where(rows == NOBODY, NOBODY, rows.astype(np.int64) + self.first_id)
