"""The coefficients of the BMI equation for every age group in one year."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kinweight.agents.ages import PROJECTED_ROWS, age_index
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.bmi import BmiTerms, Coefficient


class TermsByAge:
    """A term that is the same for everyone who asks is a plain number, which saves a look-up for each person."""

    def __init__(self, columns: Sequence[Floats], shape: tuple[int, ...]) -> None:
        """Each of the `BmiTerms`, in a form that broadcasts to the `shape` of class, sex and age group."""
        table = np.empty((len(columns), *shape))
        for term, column in zip(table, columns, strict=True):
            term[:] = column
        self._table = np.ascontiguousarray(table.transpose(0, 3, 2, 1)[:, PROJECTED_ROWS])
        self._of_age: dict[int, BmiTerms] = {}

    def __getitem__(self, age: int) -> BmiTerms:
        if age not in self._of_age:
            self._of_age[age] = _simplified(self._table[:, age_index(age)].transpose(0, 2, 1).copy())
        return self._of_age[age]

    def of_each(self, cells: Integers) -> BmiTerms:
        """For people in these cells of a table by projected age, sex and class."""
        return BmiTerms(
            *[term.take(cells) if isinstance(term, np.ndarray) else term for term in self._of_all]
        )

    @property
    def grown(self) -> Floats:
        """By projected age, which is all that it depends on."""
        return self._table[BmiTerms._fields.index("grown"), :, 0, 0]

    @cached_property
    def is_skewed(self) -> list[bool]:
        """By projected age."""
        return list(self._table[BmiTerms._fields.index("skew")].any(axis=(1, 2)).tolist())

    @cached_property
    def _of_all(self) -> BmiTerms:
        return _simplified(self._table)


def _simplified(tables: Floats) -> BmiTerms:
    flat = tables.reshape(len(tables), -1)
    alike = (flat == flat[:, :1]).all(axis=1).tolist()
    terms: list[Coefficient] = [
        table.item(0) if same else table for table, same in zip(tables, alike, strict=True)
    ]
    return BmiTerms(*terms)
