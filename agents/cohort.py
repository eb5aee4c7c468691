"""The people born in one five-year period, stored in columns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from kinweight.agents.arrays import Flags, Floats, Integers, lasting_copies
from kinweight.agents.bmi import BmiTerms, bmi_category, body_mass_index

if TYPE_CHECKING:
    from kinweight.agents.person import Person

NOBODY = -1
EVERYONE = slice(None)
_BLOCK = 32_768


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
    female: Flags
    prs: Floats
    crs: Floats
    residual: Floats
    upper: Flags
    mother_id: Integers
    father_id: Integers
    alive: Flags = field(init=False)
    partner_row: Integers = field(init=False)
    lasting_shift: Floats | None = field(default=None, kw_only=True)
    """What has been added to each BMI for life, if anything has."""
    passing_shift: Floats | None = field(default=None, init=False)
    """What is added to each BMI in this step only."""
    reached_at: Integers | None = field(default=None, init=False)
    """For each intervention and person, the `age_index` at which it first reached them, or NOBODY."""
    people: list[Person | None] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        self.alive = np.ones(len(self), dtype=np.bool_)
        self.partner_row = np.full(len(self), NOBODY, dtype=np.int32)
        vars(self).update(lasting_copies({k: v for k, v in vars(self).items() if isinstance(v, np.ndarray)}))

    def __len__(self) -> int:
        return len(self.female)

    def blocks(self) -> list[slice]:
        """The rows, in pieces small enough to stay in the processor's cache at any population size."""
        return [slice(start, start + _BLOCK) for start in range(0, len(self), _BLOCK)]

    def bmi(self, rows: slice | Integers = EVERYONE) -> Floats:
        """BMI at the cohort's present age."""
        return self.bmi_under(self.terms, rows)

    def bmi_under(self, terms: BmiTerms, rows: slice | Integers) -> Floats:
        """BMI with the coefficients of another age or year."""
        shifts = [shift[rows] for shift in (self.lasting_shift, self.passing_shift) if shift is not None]
        return body_mass_index(
            terms.of_each(self.female[rows]),
            self.prs[rows],
            self.crs[rows],
            self.upper[rows],
            self.residual[rows],
            shifts,
        )

    def add_to_bmi(self, shift: Floats, lasting: bool) -> None:
        name = "lasting_shift" if lasting else "passing_shift"
        if getattr(self, name) is None:
            vars(self).update(lasting_copies({name: np.zeros(len(self))}))
        getattr(self, name)[:] += shift

    def category(self) -> Integers:
        """BMI category at the cohort's present age."""
        return bmi_category(self.bmi(), self.age, self.female)

    def ids(self, rows: Integers) -> Integers:
        """The ids of the people in these rows; NOBODY stays NOBODY."""
        return np.where(rows == NOBODY, NOBODY, rows.astype(np.int64) + self.first_id)

    def couples(self) -> tuple[Integers, Integers]:
        """The rows of the women and men who form couples with both partners alive."""
        women = np.flatnonzero(self.female & self.alive & (self.partner_row != NOBODY))
        men = self.partner_row.take(women)
        both_alive = self.alive.take(men).nonzero()[0]
        return women.take(both_alive), men.take(both_alive)
