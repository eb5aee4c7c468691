"""Several cohorts read as one table.

A call to NumPy costs as much as a thousand rows, and a step makes thousands of calls. So events work on crowds: many
small cohorts side by side, or one large one. How cohorts fall into crowds changes no count.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from kinweight.agents.ages import ADULT_AGE, PROJECTED_AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.bmi import BmiTerms, category_from, cutoffs_at, reaches_cutoffs
from kinweight.agents.cohort import Cohort
from kinweight.agents.columns import EVERYONE, NOBODY, Columns
from kinweight.agents.terms_by_age import TermsByAge

# To join a larger cohort to others costs more than it saves.
LARGEST_JOINED = 8192
# So many rows stay in the processor's cache.
_BLOCK = 32_768
_CUTOFFS = np.array([cutoffs_at(age) for age in PROJECTED_AGES]).transpose(1, 0, 2).copy()
_COLUMNS = frozenset(Columns.__annotations__) - {"classes"}
Array = np.ndarray[Any, Any]


def crowds(cohorts: Iterable[Cohort]) -> Iterator[Crowd]:
    """In their order. A skewed BMI is rounded otherwise, so cohorts with and without one stay apart."""
    gathered: list[Cohort] = []
    rows, was_skewed = 0, False
    for cohort in cohorts:
        size, is_skewed = len(cohort.female), cohort.terms_by_age.is_skewed[cohort.age // YEARS_PER_STEP]
        size = size if size <= LARGEST_JOINED else _BLOCK + 1
        if gathered and (rows + size > _BLOCK or is_skewed != was_skewed):
            yield Crowd(gathered)
            gathered, rows = [], 0
        gathered.append(cohort)
        rows, was_skewed = rows + size, is_skewed
    if gathered:
        yield Crowd(gathered)


class Crowd(Columns):
    """A column is fetched when it is first read, so a crowd serves one event. Changes count once they are stored.

    Tables that it reads or makes are indexed by projected age, then sex (female, male), and then perhaps class.
    """

    def __init__(
        self, cohorts: Sequence[Cohort], whole: Crowd | None = None, rows: slice | Integers = EVERYONE
    ) -> None:
        self.cohorts, self.classes = cohorts, cohorts[0].classes
        self._whole, self.rows = whole, rows

    def __getattr__(self, name: str) -> Any:
        if name not in _COLUMNS:
            raise AttributeError(name)
        if self._whole is not None:
            column = self._picked(getattr(self._whole, name))
        else:
            column = self.joined(
                [getattr(cohort, name) for cohort in self.cohorts], NOBODY * (name == "reached_at")
            )
        vars(self)[name] = column
        return column

    def only(self, rows: slice | Integers) -> Crowd:
        """Some rows of a whole crowd, to be read."""
        return Crowd(self.cohorts, self, rows)

    def living(self) -> Crowd:
        living = self.only(rows := self.alive.nonzero()[0])
        living.sizes = np.diff(rows.searchsorted(self.starts))
        return living

    def blocks(self) -> list[Crowd]:
        size = self.starts[-1]
        return [self] if size <= _BLOCK else [self.only(slice(k, k + _BLOCK)) for k in range(0, size, _BLOCK)]

    @property
    def first_row(self) -> int:
        """Of one of the `blocks`."""
        return self.rows.start or 0 if isinstance(self.rows, slice) else 0

    def store(self, *names: str) -> None:
        """Hand columns of a whole crowd back to its cohorts. One that was never read cannot have changed."""
        for name in vars(self).keys() & names:
            for cohort, part in zip(self.cohorts, self.parts(vars(self)[name]), strict=True):
                setattr(cohort, name, part)

    @cached_property
    def starts(self) -> list[int]:
        """The row of the whole crowd at which each cohort starts, and then its length."""
        if self._whole is not None:
            return self._whole.starts
        return [0, *itertools.accumulate([len(cohort.female) for cohort in self.cohorts])]

    @cached_property
    def sizes(self) -> Integers | None:
        """How many rows each cohort has, if they are known to be in order."""
        return np.diff(self.starts) if self._whole is None else None

    def parts(self, column: Any) -> list[Any]:
        """A column of the whole crowd, cohort by cohort."""
        if column is None or len(self.cohorts) == 1:
            return [column] * len(self.cohorts)
        return [column[..., start:end] for start, end in itertools.pairwise(self.starts)]

    def joined(self, parts: Sequence[Array | None], blank: int = 0) -> Any:
        """The reverse, in this crowd's rows. Where only some cohorts have a column, the others are `blank`."""
        if len(parts) == 1:
            return self._picked(parts[0])
        known = [part for part in parts if part is not None]
        if not known:
            return None
        heights = {part.shape[:-1] for part in known} if known[0].ndim > 1 else {()}
        if len(known) == len(parts) and len(heights) == 1:
            return self._picked(np.concatenate(known, axis=-1))
        column = np.full((*max(heights), self.starts[-1]), blank, known[0].dtype)
        for part, place in zip(parts, self.parts(column), strict=True):
            if part is not None:
                place[: len(part)] = part
        return self._picked(column)

    def rows_by_cohort(self, rows: Integers) -> Iterator[tuple[Cohort, Integers]]:
        """Rows of the whole crowd, listed cohort by cohort, as rows of their own cohorts."""
        ends = itertools.pairwise(rows.searchsorted(self.starts).tolist())
        for cohort, start, (first, last) in zip(self.cohorts, self.starts, ends, strict=False):
            if first < last:
                yield cohort, rows[first:last] - start

    def couples(self) -> tuple[Integers, Integers]:
        """The rows of the women and men of a whole crowd who form couples with both partners alive."""
        women = (self.female & self.alive & (self.partner_row != NOBODY)).nonzero()[0]
        men = self.partner_row.take(women)
        if len(self.cohorts) > 1:
            men = men + np.repeat(self.starts[:-1], np.diff(women.searchsorted(self.starts)))
        both_alive = self.alive.take(men).nonzero()[0]
        return women.take(both_alive), men.take(both_alive)

    @cached_property
    def age_indices(self) -> Any:
        """Each person's `age_index`; a plain number if there is one cohort."""
        if len(self.cohorts) == 1:
            return self.cohorts[0].age // YEARS_PER_STEP
        if self.sizes is None and self._whole is not None:
            return self._picked(self._whole.age_indices)
        return self.by_age(np.arange(len(PROJECTED_AGES), dtype=np.int8))

    @cached_property
    def ages_and_sexes(self) -> Integers:
        """Each person's place in a table by age and sex."""
        return np.asarray((2 * self.age_indices + (~self.female).view(np.int8)).astype(np.intp))

    @cached_property
    def cells(self) -> Integers:
        """Each person's place in a table by age, sex and class."""
        return len(self.classes.names) * self.ages_and_sexes + self.level.astype(np.intp)

    def by_age(self, table: Array) -> Any:
        """From the table's last axis. One cohort gets one entry for everyone."""
        indices = [cohort.age // YEARS_PER_STEP for cohort in self.cohorts]
        if len(indices) == 1:
            return table[..., indices] if table.ndim > 1 else table[indices[0]]
        if self.sizes is None:
            return table.take(self.age_indices, axis=-1)
        return table.take(indices, axis=-1).repeat(self.sizes, axis=-1)

    def by_age_and_sex(self, table: Floats) -> Floats:
        """From the table's last two axes. Those in front are kept."""
        if (table[..., 0] == table[..., 1]).all():
            return np.asarray(self.by_age(table[..., 0]))
        return table.reshape(*table.shape[:-2], -1).take(self.ages_and_sexes, axis=-1)

    def sums(self, values: Floats | None = None) -> Floats:
        """The number of people by age, sex and class, or the sum of their `values`."""
        shape = len(PROJECTED_AGES), 2, len(self.classes.names)
        return (
            np.bincount(self.cells, values, shape[0] * 2 * shape[2])
            .reshape(shape)
            .astype(np.float64, copy=False)
        )

    @cached_property
    def terms(self) -> BmiTerms:
        """Each person's, at their present age."""
        return self.terms_under(self.cohorts[0].terms_by_age)

    def terms_under(self, table: TermsByAge) -> BmiTerms:
        if len(self.cohorts) == 1:
            return table[self.cohorts[0].age].of_each(self.female, self.level)
        return table.of_each(self.cells)

    def bmi(self) -> Floats:
        return self._bmi(self.terms)

    def usual_bmi(self, table: TermsByAge | None = None) -> Floats:
        """Without any intervention's shifts; and with other coefficients, if they are given."""
        if table is None or table is self.cohorts[0].terms_by_age:
            return self._usual_bmi(self.terms)
        return self._usual_bmi(self.terms_under(table))

    def change_in_bmi(self, usual: TermsByAge) -> Floats:
        """All that interventions have done, given the coefficients that there would be without them."""
        if usual is not self.cohorts[0].terms_by_age or self.crs_changes is not None:
            return self.bmi() - self.usual_bmi(usual)
        # Then it is only their shifts, which are far quicker to add up.
        return sum(
            self.shifts(self.by_age(usual.grown))[self.lasting_shift is not None :], np.zeros(len(self))
        )

    def reaches_cutoffs(self, bmi: Floats) -> Sequence[Flags]:
        """Who is at or over each of the three cut-offs between the categories."""
        youngest = min(self.cohorts[0].age, self.cohorts[-1].age)
        if len(self.cohorts) == 1 or youngest >= ADULT_AGE:
            return reaches_cutoffs(bmi, youngest, self.female)
        return [bmi >= cutoffs.take(self.ages_and_sexes) for cutoffs in _CUTOFFS]

    def obesity_cutoffs(self) -> Floats:
        return self.by_age_and_sex(_CUTOFFS[-1])

    def category(self, bmi: Floats) -> Integers:
        return category_from(self.reaches_cutoffs(bmi))

    def _picked(self, column: Array | None) -> Any:
        if column is None or self.rows is EVERYONE:
            return column
        return column[..., self.rows] if isinstance(self.rows, slice) else column.take(self.rows, axis=-1)
