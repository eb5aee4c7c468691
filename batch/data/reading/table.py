"""A user's table with its columns found, from which numbers, ranges and words are read."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.batch.data.reading import missing_codes, numerals
from kinweight.batch.data.reading.cells import OTHER, Cells, Finder, Search
from kinweight.batch.data.reading.column_roles import NOT_USED, find_columns, missing_column
from kinweight.batch.data.reading.formats import read_cells
from kinweight.batch.data.reading.publishers import Column, is_no_answer, known_column, simplified, unaccented
from kinweight.batch.data.reading.spans import Span
from kinweight.model.shared.errors import InputError, assume, check_names, shown, within

_WHERE = "where:"
_MOST_SHOWN = 6


class MissingColumnError(InputError):
    """A table lacks a column that is needed."""


@dataclass(frozen=True)
class Reading:
    """How to read a table.

    Args:
        columns: For a role such as bmi or survey_weight, the name of its column, or "none".
        missing: Further numbers that mean "missing": 99 for any column, or ("income", 99) for one.
        height_unit: cm, m or in, where the column's name does not say.
        weight_unit: kg or lb, likewise.
        scale: For a role, the factor by which its column is multiplied.
        where: For the name of a column, the value that the wanted rows have in it.
        sheet: The name of a workbook's sheet.
        header_row: The row or line that holds the columns' names, counted from 1.
        child_cutoffs: cdc or iotf: what a published table's obesity among children means.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    missing: Collection[float | tuple[str, float]] = ()
    height_unit: str | None = None
    weight_unit: str | None = None
    scale: Mapping[str, float] = field(default_factory=dict)
    where: Mapping[str, str | float] = field(default_factory=dict)
    sheet: str | None = None
    header_row: int | None = None
    child_cutoffs: str | None = None

    def __post_init__(self) -> None:
        if self.header_row is not None and (type(self.header_row) is not int or self.header_row < 1):
            raise InputError(
                f"the header row cannot be {shown(self.header_row)}. Allowed: a whole number from 1."
            )
        check_names("kind of cut-off", filter(None, [self.child_cutoffs]), ("cdc", "iotf"))
        for role, factor in self.scale.items():
            if isinstance(factor, bool) or not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
                raise InputError(f"the scale of {role} cannot be {shown(factor)}. Allowed: a number above 0.")

    def check_roles(self, roles: Iterable[str]) -> None:
        with_codes = (code[0] for code in self.missing if isinstance(code, tuple))
        check_names("kind of column", [*self.columns, *self.scale, *with_codes], roles)


class Table:
    """Columns are asked for by role, and judged only then. Errors name the file, the line and the column."""

    def __init__(self, path: Path, cells: Cells, reading: Reading, flagged: bool = False) -> None:
        self.path, self.cells, self.reading, self.header = path, cells, reading, cells.header
        self.counts = Counter(cells.skipped)
        self.conditions_met: set[str] = set()
        self._flagged, self._every_row = flagged, cells.frame
        self._tidied: dict[str, tuple[np.ndarray, list[Any]]] = {}

    @classmethod
    def each_sheet(
        cls, path: str | PathLike[str], find: Finder, reading: Reading, flagged: bool = False
    ) -> list[Self]:
        """With `flagged`, a number may have a publisher's footnote marks beside it."""

        def with_conditions(header: Sequence[str]) -> dict[str, int]:
            named = {_WHERE + name: name for name in reading.where}
            return find(header) | find_columns(header, named, named)

        with within(path):
            sheets = read_cells(Path(path), Search(with_conditions, reading.sheet, reading.header_row))
            if sheets[0].positions and all(cells.frame.empty for cells in sheets):
                raise InputError("it has a header but no rows.")
        tables = [cls(Path(path), cells, reading, flagged) for cells in sheets]
        for table in tables:
            table.keep_chosen_rows()
        return tables

    def keep_chosen_rows(self) -> None:
        for name, wanted in self.reading.where.items():
            if not self.has(role := _WHERE + name):
                continue
            key = as_key(wanted)
            words, codes = (self.words(role, labelled).fillna("") for labelled in (True, False))
            chosen = [each for each in {*words.unique(), *codes.unique()} if as_key(each) == key]
            if not chosen:
                raise self.error(
                    f"no row has {name} = {shown(wanted)}. That column has {some_of(self.as_written(role))}."
                )
            self.keep(words.isin(chosen) | codes.isin(chosen))
            self.ignore(role)
            self.conditions_met.add(name)

    def where_header_is(self) -> str:
        sheet = f" of the sheet {self.cells.sheet!r}" * bool(self.cells.sheet)
        return f"Header: {self.cells.place} {len(self.cells.above) + 1}{sheet}, with {some_of(self.header)}"

    def as_written(self, role: str) -> list[str]:
        """A column's different values."""
        labels = self.cells.labels.get(role, {})
        values = self.cells.frame[role].dropna().unique()
        return list(
            dict.fromkeys(labels.get(value) or str(value).strip().removesuffix(".0") for value in values)
        )

    @property
    def rows(self) -> "pd.Index[int]":
        return self.cells.frame.index

    def has(self, *roles: str) -> bool:
        return all(role in self.cells.positions for role in roles)

    def name_of(self, role: str) -> str:
        return self.header[self.cells.positions[role]]

    def known(self, role: str) -> Column:
        return known_column(self.name_of(role))

    def keep(self, rows: "pd.Series[bool]") -> None:
        """The other rows are never read, so they cannot stop the file."""
        self.cells.frame, self._tidied = self.cells.frame[rows], {}

    def usual_share(self, role: str) -> float:
        """The median of a column's numbers up to 100, even in rows that are not kept. Larger ones are counts."""
        texts = (
            pd.Series(self._every_row[role].unique())
            .astype(str)
            .str.extract(r"^\s*(\d+(?:[.,]\d+)?)(?:\s[^%]*)?$")[0]
        )
        numbers = texts.str.replace(",", ".").astype(float)
        return float(numbers[numbers <= 100].median()) if (numbers <= 100).any() else 0.0

    def ignore(self, role: str) -> None:
        self.cells.positions.pop(role, None)

    def require(self, *roles: str) -> None:
        for role in roles:
            if not self.has(role):
                raise MissingColumnError(
                    f"{self.path}: {missing_column(role, self.header, self.reading.columns)}"
                )

    def require_chosen(self, roles: Iterable[str]) -> None:
        """A column that the user named must be there."""
        self.require(*(role for role in roles if self.reading.columns.get(role, NOT_USED) != NOT_USED))

    def require_single(self, role: str) -> None:
        name = self.name_of(role)
        spelt_out = self.reading.columns.get(role) == name and self.header.count(name) == 1
        if not spelt_out and sum(simplified(other) == simplified(name) for other in self.header) > 1:
            raise self.error(f"two columns are called {shown(name)}. Rename or remove one.")

    def error(self, message: str, row: Any = None) -> InputError:
        return InputError(f"{self.path}: " + ("" if row is None else f"{self.cells.place} {row}: ") + message)

    def assume(self, message: str) -> None:
        assume(f"{self.path}: {message}")

    def numbers(self, role: str) -> "pd.Series[float]":
        """NaN where missing, or coded as no answer."""
        self.require(role)
        column = self.cells.frame[role]
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        elif (plain := numerals.plain_numbers(column)) is not None:
            values = plain
        else:
            mark = self._decimal_mark(role)
            values = self._each(role, lambda value: _number(value, mark), "a number")
        # R's NA is a NaN that signals in any sum, so it is replaced too.
        values = np.where(
            np.isnan(values) | np.isin(values, self.missing_codes(role, values)), np.nan, values
        )
        return pd.Series(values * self.reading.scale.get(role, 1), self.rows)

    def spans(self, role: str, read: Callable[[str], Span | None]) -> pd.DataFrame:
        """`first` and `last` of a column of ages or years. `last` is NaN for a plain number."""
        self.require(role)
        labelled = {
            code: span for code, label in self.cells.labels.get(role, {}).items() if (span := read(label))
        }
        texts = (
            {}
            if self._is_plain(role)
            else {v: read(v) for v in self._distinct(role)[1] if isinstance(v, str)}
        )
        if not labelled and all(
            span is None or (math.isnan(span[1]) and text.isdigit()) for text, span in texts.items()
        ):
            return pd.DataFrame({"first": self.numbers(role), "last": np.nan})
        mark, lost = self._decimal_mark(role), self.missing_codes(role, np.empty(0))

        def span_of(value: Any) -> Span | None:
            number = _number(value, mark)
            if number in lost:
                return math.nan, math.nan
            return labelled.get(value) or texts.get(value) or (None if number is None else (number, math.nan))

        both = self._each(role, span_of, "a number or a range", (np.nan, np.nan))
        return pd.DataFrame(both, self.rows, ["first", "last"])

    def words(self, role: str, labelled: bool = True) -> "pd.Series[Any]":
        """Lower-case text, with a statistical file's value labels applied; NaN where missing."""
        self.require(role)
        positions, distinct = pd.factorize(self.cells.frame[role])
        labels = self.cells.labels.get(role, {}) if labelled else {}
        lost = {f"{code:g}" for code in self.missing_codes(role, np.empty(0))}

        def word(value: Any) -> Any:
            code = re.sub(r"^(-?\d+)[.,]0+$", r"\1", numerals.tidy(str(value)))
            text = numerals.tidy(labels[value]) if value in labels else code
            return np.nan if code in lost or (numerals.is_missing(text) and text != "none") else text

        return pd.Series(
            np.array([*map(word, distinct), np.nan], dtype=object)[positions], self.rows, dtype=object
        )

    def missing_codes(self, role: str, values: Floats) -> list[float]:
        """From the user, from what is known of the survey, and from the file's own labels."""
        given = [code[1] for code in self.reading.missing if isinstance(code, tuple) and code[0] == role]
        for_any = [code for code in self.reading.missing if not isinstance(code, tuple)]
        for code in for_any if role not in ("id", "family") else ():
            if role in missing_codes.MEASURED and missing_codes.is_ordinary(code, values, for_any):
                self.assume(
                    f"{code:g} is an ordinary value of {self.name_of(role)}, so it is kept there. "
                    f"To drop it, use --missing {role}={code:g}."
                )
            else:
                given.append(code)
        certain, likely = missing_codes.no_answers(self.cells.labels.get(role, {}))
        for code, label in likely.items():
            if code in values:
                self.assume(f"{self.name_of(role)} = {code:g} ({shown(label)}) is taken as no answer.")
        return [*given, *self.known(role).missing, *certain, *likely]

    def _is_plain(self, role: str) -> bool:
        column = self.cells.frame[role]
        return pd.api.types.is_numeric_dtype(column) or numerals.plain_numbers(column) is not None

    def _each(self, role: str, read: Callable[[Any], Any], what: str, missing: Any = np.nan) -> Floats:
        positions, distinct = self._distinct(role)
        parsed = list(map(read, distinct))
        if None in parsed:
            row = self.rows[np.flatnonzero(positions == parsed.index(None))[0]]
            raise self.error(
                f"{self.name_of(role)} is {shown(self.cells.frame[role][row])}, which is not {what}.", row
            )
        return np.take(np.array([*parsed, missing], dtype=np.float64), positions, axis=0)

    def _distinct(self, role: str) -> tuple[np.ndarray, list[Any]]:
        """A column as positions and tidied values: usually far fewer to parse than there are rows."""
        if role not in self._tidied:
            positions, values = pd.factorize(self.cells.frame[role])
            tidied = [v if type(v) in (int, float) else numerals.tidy(str(v)) for v in values.tolist()]
            if self._flagged and role not in ("age", "year"):
                tidied = [numerals.without_flags(v) if isinstance(v, str) else v for v in tidied]
            self._tidied[role] = positions, tidied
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
        others = set[str]().union(
            *(self._marks(each) for each in self.cells.positions if not each.startswith(OTHER))
        )
        if len(others) == 1:
            return others.pop()
        if "." in example and self.cells.delimiter != ";":
            return "."
        raise self.error(
            f"{name} has {shown(example)}, which may be decimals or thousands. Remove thousands separators."
        )


def check_conditions(tables: Sequence[Table]) -> None:
    """Each condition applies to the tables that have its column, and at least one must."""
    for name in tables[0].reading.where:
        if not any(name in table.conditions_met for table in tables):
            raise tables[0].error(str(missing_column(name, tables[0].header, {name: name})))


def as_key(value: object) -> str:
    """Equal for values that differ only in case, accents or spaces."""
    return " ".join(unaccented(numerals.tidy(str(value))).split()).removesuffix(".0")


def some_of(values: Sequence[str]) -> str:
    more = f" and {len(values) - _MOST_SHOWN} more" * (len(values) > _MOST_SHOWN)
    return ", ".join(map(repr, values[:_MOST_SHOWN])) + more


def _number(value: Any, mark: str) -> float | None:
    if not isinstance(value, str):
        return float(value)
    if value.endswith("%") and (percent := numerals.to_number(value[:-1].strip(), mark)) is not None:
        return percent / 100
    number = numerals.to_number(value, mark)
    return math.nan if number is None and is_no_answer(value) else number
