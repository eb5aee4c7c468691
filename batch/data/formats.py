"""Get the header and the wanted columns out of a file of any supported format."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from kinweight.batch.files.text import check_readable, read_text
from kinweight.model.shared.errors import InputError

MOST_TABLE_BYTES = 2_000_000_000
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 60

# From a candidate header to the position of each role that it has.
Finder = Callable[[Sequence[str]], dict[str, int]]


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


def read_cells(path: Path, find: Finder) -> Cells:
    """The format is told from the first bytes, since names mislead."""
    check_readable(path, MOST_TABLE_BYTES)
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(64)
    suffix = path.suffix.lower()
    binary: tuple[tuple[bool, str, Callable[[], Cells]], ...] = (
        (start.startswith(b"PAR1"), "Parquet", lambda: _parquet(path, find)),
        (start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")), "Excel", lambda: _workbook(path, find)),
        (start.startswith((b"$FL2", b"$FL3")), "SPSS", lambda: _statistical("sav", path, find)),
        (start.startswith(b"HEADER RECORD"), "SAS transport", lambda: _statistical("xport", path, find)),
        (
            start.startswith(b"<stata_dta>") or suffix == ".dta",
            "Stata",
            lambda: _statistical("dta", path, find),
        ),
        (suffix == ".sas7bdat", "SAS", lambda: _statistical("sas7bdat", path, find)),
    )
    for matches, name, read in binary:
        if matches:
            try:
                return read()
            except (InputError, MemoryError):
                raise
            # Each library has errors of its own for a damaged file.
            except Exception as error:
                raise InputError(f"cannot be read as {name}: {' '.join(str(error).split())[:200]}") from None
    if start.startswith(b"\x1f\x8b"):
        raise InputError("this file is compressed. Unpack it first.")
    return _delimited(read_text(path, MOST_TABLE_BYTES), find)


def _parquet(path: Path, find: Finder) -> Cells:
    import pyarrow.parquet as pq

    header = pq.read_schema(path).names
    positions = find(header)
    frame = pq.read_table(path, columns=list({header[k] for k in positions.values()})).to_pandas(
        ignore_metadata=True
    )
    return _from_frame(header, positions, frame)


def _statistical(kind: str, path: Path, find: Finder) -> Cells:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    # NHANES's labels are in Windows-1252, and the transport format does not say so.
    options = {"encoding": "LATIN1"} if kind == "xport" else {}
    header = list(read(str(path), metadataonly=True, **options)[1].column_names)
    positions = find(header)
    frame, facts = read(str(path), usecols=list({header[k] for k in positions.values()}), **options)
    cells = _from_frame(header, positions, frame)
    cells.labels = {role: facts.variable_value_labels.get(header[k], {}) for role, k in positions.items()}
    return cells


def _from_frame(header: list[str], positions: dict[str, int], frame: pd.DataFrame) -> Cells:
    by_role = pd.DataFrame({role: frame[header[k]] for role, k in positions.items()})
    return Cells(header, positions, by_role.set_axis(range(1, len(by_role) + 1)))


def _workbook(path: Path, find: Finder) -> Cells:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = {
        name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
    }
    scores = {name: _best_header(rows[:_HEADER_WITHIN], find)[0][0] for name, rows in sheets.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(
            f"the sheets {best[0]!r} and {best[1]!r} both look like the data. Save the one you mean alone."
        )
    rows = sheets[best[0]]
    return _from_rows(enumerate(rows, start=1), _best_header(rows[:_HEADER_WITHIN], find)[1], find)


def _delimited(text: str, find: Finder) -> Cells:
    start = text[:1_000_000].split("\n")[:_HEADER_WITHIN]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', start[0])

    def split(delimiter: str) -> list[list[str]]:
        return [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
            for line in start
        ]

    candidates = {
        delimiter: _best_header(split(delimiter), find)
        for delimiter in (declared[1] if declared else _DELIMITERS)
    }
    delimiter = max(candidates, key=lambda each: candidates[each][0])
    above = candidates[delimiter][1]
    lines = itertools.islice(io.StringIO(text), above, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        line = above
        for row in reader:
            if reader.line_num + above - line > 1 and sum(
                cell.count(delimiter) for cell in row if "\n" in cell
            ) >= max(width, 2):
                raise InputError(f"line {line + 1}: a quotation mark is not closed.")
            yield line + 1, row
            line = reader.line_num + above

    width = len(split(delimiter)[above]) - 1
    try:
        cells = _from_rows(numbered(), 0, find)
    except csv.Error:
        raise InputError(f"before line {reader.line_num + above}: a quotation mark is not closed.") from None
    cells.place, cells.delimiter = "line", delimiter
    return cells


def _best_header(rows: Sequence[Sequence[Any]], find: Finder) -> tuple[tuple[int, int], int]:
    """The score and position of the first row that names the most roles; failing that, the fullest."""
    scores = [(len(find(list(map(str, row)))), sum(cell != "" for cell in row)) for row in rows] or [(0, 0)]
    most = max(found for found, _ in scores)
    position = [found for found, _ in scores].index(most) if most else scores.index(max(scores))
    return scores[position], position


def _from_rows(rows: Iterable[tuple[int, Sequence[Any]]], above: int, find: Finder) -> Cells:
    numbered = itertools.islice(rows, above, None)
    raw_header = next(numbered, (0, []))[1]
    header = [str(name).strip() for name in raw_header]
    if not any(header):
        raise InputError("the file is empty.")
    positions, width, skipped = find(header), len(header), Counter[str]()
    numbers: list[int] = []
    columns: list[tuple[int, list[Any]]] = [(k, []) for k in positions.values()]
    for number, row in numbered:
        # Nearly every row is plainly data, and this test is quick.
        if len(row) != width or row[-1] == "" or not str(row[0])[:1].isdigit():
            if (reason := _not_data(row, raw_header)) is not None:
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
    return Cells(header, positions, frame, skipped=+skipped)


def _not_data(row: Sequence[Any], header: Sequence[Any]) -> str | None:
    """Why a row is not data: "" if it is blank, and None if it is data."""
    filled = [text for cell in row if (text := str(cell).strip())]
    if not filled:
        return ""
    first = filled[0].lstrip("\ufeff").lower()
    if first == str(header[0]).strip().lower() and list(row[1:]) == list(header[1:]):
        return "repeated headers, skipped"
    if first.rstrip(":") in ("total", "totals", "sum", "grand total"):
        return "totals, skipped"
    if first.startswith("#") and first not in ("#n/a", "#null!", "#value!", "#div/0!", "#ref!"):
        return "notes, skipped"
    is_prose = (
        len(filled) == 1 and len(header) > 1 and str(row[0]).strip() and re.search(r"[^\W\d]{3}", first)
    )
    return "notes, skipped" if is_prose else None
