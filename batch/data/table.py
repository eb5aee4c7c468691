"""A user's table with its columns found, which keeps count of every row that it loses."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.data import numerals
from kinweight.batch.data.formats import read_cells
from kinweight.batch.data.roles import NOT_USED, find_columns, missing_column, simplified
from kinweight.model.shared.errors import InputError, shown, within

# "Refused" and "don't know", where they would pass for real values.
_KNOWN_CODES = {"dmdeduc2": (7, 9), "v106": (9,)}
_RANGE = re.compile(r"(\d+) ?(?:\+|(?:-|\u2013|to) ?(\d+))")


@dataclass(frozen=True)
class Reading:
    """How to read a table.

    Args:
        columns: For a role such as bmi or survey_weight, the name of its column, or "none".
        missing: Further numbers that mean "missing", such as 99.
        height_unit: cm, m or in, where the column's name does not say.
        weight_unit: kg or lb, likewise.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    missing: Collection[float] = ()
    height_unit: str | None = None
    weight_unit: str | None = None


class Table:
    """Columns are asked for by role. Errors name the file, the line and the column."""

    def __init__(self, path: str | PathLike[str], roles: Iterable[str], reading: Reading) -> None:
        self.path, self.reading = Path(path), reading
        wanted = list(roles)
        with within(path):
            self._cells = read_cells(self.path, lambda header: find_columns(header, wanted, reading.columns))
            if self._cells.positions and self._cells.frame.empty:
                raise InputError("it has a header but no rows.")
        self.header, self.rows = self._cells.header, self._cells.frame.index
        self._tidied: dict[str, tuple[np.ndarray, list[Any]]] = {}
        self.counts = Counter(self._cells.skipped)

    def has(self, *roles: str) -> bool:
        return all(role in self._cells.positions for role in roles)

    def name_of(self, role: str) -> str:
        return self.header[self._cells.positions[role]]

    def require(self, *roles: str) -> None:
        for role in roles:
            if not self.has(role):
                raise self.error(str(missing_column(role, self.header, self.reading.columns)))

    def require_chosen(self, roles: Iterable[str]) -> None:
        """A column that the user named must be there."""
        self.require(*(role for role in roles if self.reading.columns.get(role, NOT_USED) != NOT_USED))

    def error(self, message: str, row: Any = None) -> InputError:
        return InputError(
            f"{self.path}: " + ("" if row is None else f"{self._cells.place} {row}: ") + message
        )

    def numbers(self, role: str, *, range_end: int | None = None) -> "pd.Series[float]":
        """NaN where missing. With `range_end` 1 or 2, text such as 40-44 gives its first or last number."""
        self.require(role)
        column = self._cells.frame[role]
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        elif (plain := numerals.plain_numbers(column)) is not None:
            values = plain
        else:
            codes, distinct = self._distinct(role)
            mark = self._decimal_mark(role)
            parsed = [self._parse(value, mark, range_end) for value in distinct]
            if None in parsed:
                row = self.rows[np.flatnonzero(codes == parsed.index(None))[0]]
                raise self.error(f"{self.name_of(role)} is {shown(column[row])}, which is not a number.", row)
            values = np.array([*parsed, np.nan], dtype=np.float64)[codes]
        codes_for_missing = [*self.reading.missing, *_KNOWN_CODES.get(simplified(self.name_of(role)), ())]
        return pd.Series(np.where(np.isin(values, codes_for_missing), np.nan, values), self.rows)

    def words(self, role: str) -> "pd.Series[Any]":
        """Lower-case text, with a statistical file's value labels applied; NaN where missing."""
        self.require(role)
        codes, distinct = pd.factorize(self._cells.frame[role])
        labels = self._cells.labels.get(role, {})
        texts = [
            re.sub(r"^(-?\d+)[.,]0+$", r"\1", numerals.tidy(str(labels.get(value, value))))
            for value in distinct
        ]
        words = [np.nan if numerals.is_missing(text) and text != "none" else text for text in texts]
        return pd.Series(np.array([*words, np.nan], dtype=object)[codes], self.rows, dtype=object)

    def coded(self, role: str, meanings: Mapping[str, float], allowed: str) -> "pd.Series[float]":
        """A column of known words as numbers. Any other word is an error."""
        words = self.words(role)
        words = words.mask(words.isin([f"{code:g}" for code in self.reading.missing]))
        if len(unknown := words[words.notna() & ~words.isin(list(meanings))]):
            raise self.error(
                f"{self.name_of(role)} is {shown(unknown.iloc[0])}. Allowed: {allowed}.", unknown.index[0]
            )
        return words.map(dict(meanings)).astype(float)

    def _distinct(self, role: str) -> tuple[np.ndarray, list[Any]]:
        """A column as codes and tidied values: usually far fewer to parse than there are rows."""
        if role not in self._tidied:
            codes, values = pd.factorize(self._cells.frame[role])
            self._tidied[role] = (
                codes,
                [v if type(v) in (int, float) else numerals.tidy(str(v)) for v in values.tolist()],
            )
        return self._tidied[role]

    def _marks(self, role: str) -> set[str]:
        return numerals.decimal_marks(value for value in self._distinct(role)[1] if isinstance(value, str))

    def _decimal_mark(self, role: str) -> str:
        """From the column itself, else from the file's other columns. What stays in doubt is refused."""
        name, own = self.name_of(role), self._marks(role)
        if len(own) > 1:
            raise self.error(f"{name} has both decimal points and decimal commas. Use one kind.")
        doubtful = (v for v in self._distinct(role)[1] if isinstance(v, str) and numerals.is_ambiguous(v))
        if own or (example := next(doubtful, None)) is None:
            return own.pop() if own else "."
        others = set[str]().union(*map(self._marks, self._cells.positions))
        if len(others) == 1:
            return others.pop()
        if "." in example and self._cells.delimiter != ";":
            return "."
        raise self.error(
            f"{name} has {shown(example)}, which may be decimals or thousands. Remove thousands separators."
        )

    @staticmethod
    def _parse(value: Any, mark: str, range_end: int | None) -> float | None:
        if not isinstance(value, str):
            return float(value)
        if range_end and (span := _RANGE.fullmatch(value)):
            return float(span[range_end] or span[1])
        if value.endswith("%") and (percent := numerals.to_number(value[:-1].strip(), mark)) is not None:
            return percent / 100
        return numerals.to_number(value, mark)
