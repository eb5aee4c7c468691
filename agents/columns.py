"""What a cohort and a crowd have in common: a column for each thing that is known of a person."""

from typing import Any, Literal

import numpy as np

from kinweight.agents.arrays import Flags, Floats, Integers, lasting_copies
from kinweight.agents.bmi import BmiTerms, Coefficient, body_mass_index
from kinweight.agents.classes import Classes

NOBODY = -1
EVERYONE = slice(None)


class Columns:
    """`Cohort` says what each one means. Here `terms` are those of each person in the rows."""

    classes: Classes
    female: Flags
    prs: Floats
    crs: Floats
    residual: Floats
    level: Integers
    alive: Flags
    partner_row: Integers
    lasting_shift: Floats | None
    lasting_change: Floats | None
    inherited_change: Floats | None
    passing_shift: Floats | None
    averaged_shifts: Floats | None
    felt_change: Floats | None
    unfelt_change: Floats | None
    policy_accounts: Floats | None
    diseases: Floats | None
    reached_at: Integers | None
    crs_changes: Floats | None

    def __len__(self) -> int:
        return len(self.female)

    def shifts(self, grown: Coefficient, rows: slice | Integers = EVERYONE) -> list[Floats]:
        columns = (self.lasting_shift, self.lasting_change, self.passing_shift)
        inherited = [] if self.inherited_change is None else [grown * self.inherited_change[rows]]
        averaged = [] if self.averaged_shifts is None else [each[rows] for each in self.averaged_shifts]
        return [column[rows] for column in columns if column is not None] + inherited + averaged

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

    def _bmi(self, terms: BmiTerms, rows: slice | Integers = EVERYONE) -> Floats:
        return body_mass_index(
            terms, self.prs[rows], self.crs[rows], self.residual[rows], self.shifts(terms.grown, rows)
        )

    def _usual_bmi(self, terms: BmiTerms) -> Floats:
        crs = self.crs if self.crs_changes is None else self.crs - self.crs_changes.sum(axis=0)
        shifts = [] if self.lasting_shift is None else [self.lasting_shift]
        return body_mass_index(terms, self.prs, crs, self.residual, shifts)
