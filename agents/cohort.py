"""The people born in one five-year period, stored in columns."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from kinweight.agents.arrays import Flags, Floats, Integers, lasting_copies
from kinweight.agents.bmi import BmiTerms, bmi_category, body_mass_index
from kinweight.agents.classes import Classes

if TYPE_CHECKING:
    from kinweight.agents.person import Person

NOBODY = -1
EVERYONE = slice(None)
_BLOCK = 32_768
_FIXED_AT_BIRTH = ("female", "prs", "level", "mother_id", "father_id", "lasting_shift")


@dataclass(eq=False)
class Cohort:
    """One row a person. The dead keep their row, so a row always means the same person.

    That keeps ids implicit (`first_id` + row) and gives each person the same random draws in two
    scenarios in which different people die. Immigrants have their rows from the start, and are not yet alive.
    """

    birth_step: int
    first_id: int
    age: int
    terms: BmiTerms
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

    def __len__(self) -> int:
        return len(self.female)

    @property
    def upper(self) -> Flags:
        return self.level >= self.classes.upper_level

    def blocks(self) -> list[slice]:
        """The rows, in pieces small enough to stay in the processor's cache at any population size."""
        return [slice(start, start + _BLOCK) for start in range(0, len(self), _BLOCK)]

    def bmi(self, rows: slice | Integers = EVERYONE) -> Floats:
        """BMI at the cohort's present age."""
        return self.bmi_under(self.terms, rows)

    def bmi_under(self, terms: BmiTerms, rows: slice | Integers) -> Floats:
        """BMI with the coefficients of another age or year."""
        return body_mass_index(
            terms.of_each(self.female[rows], self.level[rows]),
            self.prs[rows],
            self.crs[rows],
            self.residual[rows],
            self.shifts(rows, terms),
        )

    def shifts(self, rows: slice | Integers, terms: BmiTerms) -> list[Floats]:
        columns = (self.lasting_shift, self.lasting_change, self.passing_shift)
        inherited = [] if self.inherited_change is None else [terms.grown * self.inherited_change[rows]]
        averaged = [] if self.averaged_shifts is None else [each[rows] for each in self.averaged_shifts]
        return [column[rows] for column in columns if column is not None] + inherited + averaged

    def change_in_bmi(self, usual_terms: BmiTerms) -> Floats:
        """All that interventions have done, given the coefficients that there would be without them."""
        if usual_terms is not self.terms or self.crs_changes is not None:
            return self.bmi() - self.usual_bmi(usual_terms)
        # Then it is only their shifts, which are far quicker to add up.
        return sum(self.shifts(EVERYONE, self.terms)[self.lasting_shift is not None :], np.zeros(len(self)))

    def usual_bmi(self, terms: BmiTerms) -> Floats:
        """BMI with these coefficients, and without any intervention's shifts."""
        crs = self.crs if self.crs_changes is None else self.crs - self.crs_changes.sum(axis=0)
        shifts = [] if self.lasting_shift is None else [self.lasting_shift]
        return body_mass_index(terms.of_each(self.female, self.level), self.prs, crs, self.residual, shifts)

    def add_to(
        self,
        column: Literal["lasting_shift", "lasting_change", "inherited_change", "passing_shift"],
        shift: Floats,
    ) -> None:
        if getattr(self, column) is None:
            vars(self).update(lasting_copies({column: np.zeros(len(self))}))
        getattr(self, column)[:] += shift

    def reached_by(self, position: int) -> Integers:
        """One intervention's row of `reached_at`."""
        return self._row_of("reached_at", position, np.int8(NOBODY))

    def crs_change(self, position: int) -> Floats:
        """One intervention's row of `crs_changes`."""
        return self._row_of("crs_changes", position, np.float64(0))

    def _row_of(self, table: str, position: int, blank: np.generic) -> np.ndarray[Any, Any]:
        rows = [] if getattr(self, table) is None else getattr(self, table)
        if len(rows) <= position:
            setattr(self, table, np.vstack([*rows, np.full((position + 1 - len(rows), len(self)), blank)]))
        return np.asarray(getattr(self, table)[position])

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
        return bmi_category(self.bmi() if shifted else self.usual_bmi(self.terms), self.age, self.female)

    def ids(self, rows: Integers) -> Integers:
        """The ids of the people in these rows; NOBODY stays NOBODY."""
        return np.where(rows == NOBODY, NOBODY, rows.astype(np.int64) + self.first_id)

    def couples(self) -> tuple[Integers, Integers]:
        """The rows of the women and men who form couples with both partners alive."""
        women = np.flatnonzero(self.female & self.alive & (self.partner_row != NOBODY))
        men = self.partner_row.take(women)
        both_alive = self.alive.take(men).nonzero()[0]
        return women.take(both_alive), men.take(both_alive)
