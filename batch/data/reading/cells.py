"""Find the header among the rows of a sheet or a text file, and take the wanted columns from under it."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from kinweight.batch.data.reading.spans import age_span, year_span
from kinweight.model.shared.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 60
_LARGE_TEXT = 500_000
_TOTALS = ("total", "totals", "sum", "grand total")

# From a candidate header to the position of each role that it has.
Finder = Callable[[Sequence[str]], dict[str, int]]
OTHER = "other:"
"""Starts the role of a column that is read only because it may tell rows apart."""


@dataclass(frozen=True)
class Search:
    """Which columns are wanted, and what the user has said of where they are."""

    find: Finder
    sheet: str | None = None
    header_row: int | None = None

    @property
    def rows_to_scan(self) -> int:
        return _HEADER_WITHIN + (self.header_row or 0)

    def roles_in(self, header: Sequence[str]) -> int:
        return sum(not role.startswith(OTHER) for role in self.find(header))


@dataclass
class Cells:
    """A column for each role that was found, indexed by line or row number, with values as the file has them."""

    header: list[str]
    positions: dict[str, int]
    frame: pd.DataFrame
    place: str = "row"
    delimiter: str = ""
    skipped: Counter[str] = field(default_factory=Counter)
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    above: list[list[str]] = field(default_factory=list)
    """The rows over the header: titles, and headings that span several columns."""
    sheet: str = ""


def from_sheets(sheets: dict[str, list[list[Any]]], search: Search) -> list[Cells]:
    """Every sheet that looks most like the data."""
    headers = {name: _best_header(rows[: search.rows_to_scan], search) for name, rows in sheets.items()}
    headers = {name: header for name, header in headers.items() if header.filled} or headers
    most = max(header.roles for header in headers.values())
    best = [name for name, header in headers.items() if header.roles == most][: None if most else 1]
    found = []
    for name in best:
        header = headers[name]
        rows = itertools.islice(enumerate(sheets[name], start=1), header.row + 1, None)
        found.append(_from_rows(rows, header, search.find))
        found[-1].sheet = name
    return found


def from_text(text: str, search: Search) -> Cells:
    start, find = text[:1_000_000].split("\n")[: search.rows_to_scan], search.find
    if re.match(r"\w+(,\w+)+\\\w+\t", start[0]):
        # Eurostat packs its keys into the first cell: "sex,age,geo\TIME_PERIOD".
        return from_text(re.sub(r"\\\w+", "", text, count=1).replace(",", "\t"), search)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', start[0])
    candidates = {
        each: _best_header(_split(start, each), search) for each in (declared[1] if declared else _DELIMITERS)
    }
    delimiter = max(candidates, key=lambda each: (candidates[each].roles, candidates[each].filled))
    header = candidates[delimiter]
    if not declared and (spaced := _spaced_header(start, search)) and spaced.roles > header.roles:
        header, delimiter = spaced, " "
    above = header.row + 1
    if len(text) > _LARGE_TEXT and delimiter != " " and (quick := _regular(text, header, delimiter, find)):
        return quick
    lines: Iterable[str] = itertools.islice(io.StringIO(text), above, None)
    reader = csv.reader(
        map(_single_spaced, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )

    def numbered() -> Iterator[tuple[int, list[str]]]:
        line = above
        for row in reader:
            if reader.line_num + above - line > 1 and sum(
                cell.count(delimiter) for cell in row if "\n" in cell
            ) >= max(len(header.names) - 1, 2):
                raise InputError(f"line {line + 1}: a quotation mark is not closed.")
            yield line + 1, row
            line = reader.line_num + above

    try:
        cells = _from_rows(numbered(), header, find)
    except csv.Error:
        raise InputError(f"before line {reader.line_num + above}: a quotation mark is not closed.") from None
    cells.place, cells.delimiter = "line", delimiter
    return cells


@dataclass(frozen=True)
class _Header:
    row: int
    names: list[str]
    roles: int
    above: list[list[str]]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.names))


def _regular(text: str, header: _Header, delimiter: str, find: Finder) -> Cells | None:
    """A quick way for a large file in which every line under the header is a whole row of data. Otherwise None."""
    positions, names = find(header.names), [str(k) for k in range(len(header.names))]
    wanted = [str(k) for k in sorted({0, *positions.values()})]
    body = text.rstrip("\n")
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.encode()),
            arrow_csv.ReadOptions(skip_rows=header.row + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted),
        )
    except (pa.ArrowException, ValueError):
        return None
    starts = pc.utf8_lower(pc.utf8_trim(table["0"], " :\ufeff"))
    odd = pc.or_(
        pc.is_in(starts, pa.array([*_TOTALS, header.names[0].lower() or "#"])), pc.starts_with(starts, "#")
    )
    filled = sum(
        np.asarray(pc.not_equal(pc.utf8_trim_whitespace(column), "")).astype(np.int16)
        for column in table.columns[1:]
    )
    if len(table) != body.count("\n") - header.row or pc.any(odd).as_py() or not np.all(filled):
        return None
    frame = pd.DataFrame(
        {role: pd.arrays.ArrowExtensionArray(table[str(k)]) for role, k in positions.items()}
    )
    frame = frame.set_axis(range(header.row + 2, header.row + 2 + len(frame)))
    return Cells(header.names, positions, frame, "line", delimiter, above=header.above)


def _single_spaced(line: str) -> str:
    return " ".join(line.split())


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    return [
        next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), []) for line in lines
    ]


def _spaced_header(lines: list[str], search: Search) -> _Header | None:
    """Any title has spaces, so they count as separators only if the next row has as many."""
    rows = _split(list(map(_single_spaced, lines)), " ")
    header = _best_header(rows, search)
    following = next(filter(None, rows[header.row + 1 :]), [])
    return header if len(following) == len(header.names) else None


def _best_header(rows: Sequence[Sequence[Any]], search: Search) -> _Header:
    """The user's; or the first row that is plainly one; or the first that names the most roles; or the fullest."""
    texts = [[str(cell).strip().removesuffix(".0") for cell in row] for row in rows]
    headers = []
    for row, names in enumerate(texts):
        if search.header_row not in (None, row + 1):
            continue
        headers.append(_Header(row, names or [""], search.roles_in(names), texts[:row]))
        # Rows of data can hold more of the usual names than their header does, such as YEAR and MALE.
        if headers[-1].roles > 1 and _heads_numbers(names, texts[row + 1 : row + 2]):
            break
        if row and "" in names and headers[-1].roles:
            # In a header of two rows, a cell that spans both is written in the upper.
            merged = [name or upper for name, upper in zip(names, texts[row - 1] + names, strict=False)]
            merged = merged if len(texts[row - 1]) >= len(names) else names
            headers.append(_Header(row, merged, search.roles_in(merged), texts[:row]))
    if not any(header.filled for header in headers):
        if search.header_row and search.header_row > len(texts):
            raise InputError(f"it has no row {search.header_row} to be the header.")
        return _Header(0, [""], 0, [])
    best = max(headers, key=lambda header: header.roles)
    best = best if best.roles else max(headers, key=lambda header: header.filled)
    return replace(best, names=_with_keys_named(best.names, texts[best.row + 1 :], search))


def _heads_numbers(names: list[str], following: list[list[str]]) -> bool:
    def is_number(text: str) -> bool:
        return bool(re.fullmatch(r"-?\d+([.,]\d+)?", text))

    is_whole = (
        all(names) and [len(row) for row in following] == [len(names)] and all(row[0] for row in following)
    )
    return is_whole and not any(map(is_number, names)) and any(map(is_number, following[0]))


def _with_keys_named(names: list[str], below: list[list[str]], search: Search) -> list[str]:
    """A column without a name is called year or age if its cells plainly are."""
    names, found = list(names), search.find(names)
    for position in (position for position, name in enumerate(names) if not name):
        cells = [
            row[position]
            for row in below
            if len(row) > position and row[position] and sum(map(bool, row)) > 1
        ]
        ages = [cell for cell in cells if age_span(cell)]
        if cells and "year" not in {*found, *names} and all(map(year_span, cells)):
            names[position] = "year"
        elif (
            "age" not in {*found, *names}
            and len(ages) > 0.9 * len(cells)
            and not any(cell.isdigit() for cell in ages)
        ):
            names[position] = "age"
    return names


def _from_rows(rows: Iterable[tuple[int, Sequence[Any]]], found: _Header, find: Finder) -> Cells:
    header = found.names
    if not any(header):
        raise InputError("the file is empty.")
    positions, width, skipped = find(header), len(header), Counter[str]()
    numbers: list[int] = []
    columns: list[tuple[int, list[Any]]] = [(k, []) for k in positions.values()]
    for number, row in rows:
        # Nearly every row is plainly data, and this test is quick.
        if len(row) != width or row[-1] == "" or not str(row[0])[:1].isdigit():
            if (reason := _not_data(row, header)) is not None:
                skipped[reason] += bool(reason)
                continue
            if any(str(cell).strip() for cell in row[width:]):
                raise InputError(
                    f"line {number} has {len(row)} cells, but the header has {width}. Look for a stray separator."
                )
            skipped["short rows, whose last cells count as missing"] += len(row) < width
            row = [*row, *[""] * (width - len(row))]
        numbers.append(number)
        for k, column in columns:
            column.append(row[k])
    frame = pd.DataFrame(
        {role: column for role, (_, column) in zip(positions, columns, strict=True)}, numbers, dtype=object
    )
    return Cells(header, positions, frame, skipped=+skipped, above=found.above)


def _not_data(row: Sequence[Any], header: Sequence[str]) -> str | None:
    """Why a row is not data: "" if it is blank, and None if it is data."""
    filled = [text for cell in row if (text := str(cell).strip())]
    if not filled:
        return ""
    first = filled[0].lstrip("\ufeff").lower()
    if first == header[0].lower() and [str(cell).strip() for cell in row[1:]] == header[1:]:
        return "repeated headers, skipped"
    if first.rstrip(":") in _TOTALS:
        return "totals, skipped"
    if first.startswith("#") and first not in ("#n/a", "#null!", "#value!", "#div/0!", "#ref!"):
        return "notes, skipped"
    is_prose = (
        len(filled) == 1 and len(header) > 1 and str(row[0]).strip() and re.search(r"[^\W\d]{3}", first)
    )
    return "notes, skipped" if is_prose else None
