"""Get the header and the wanted columns out of a file of any supported format."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.data.reading.cells import Cells, Finder, Search, from_sheets, from_text
from kinweight.batch.data.reading.publishers import simplified
from kinweight.batch.data.reading.unpacking import MOST_TABLE_BYTES, ZIP, first_bytes, unpacked
from kinweight.batch.files.text import read_text
from kinweight.model.shared.errors import InputError, assume, unknown_name

_R_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0")
_Labels = Mapping[str, dict[Any, str]]


def read_cells(given: Path, search: Search) -> list[Cells]:
    """One table, or each of several sheets that look alike. The format is told from the first bytes."""
    with unpacked(given) as path:
        start, suffix = first_bytes(path), path.suffix.lower()
        find, is_workbook = search.find, start.startswith((ZIP, b"\xd0\xcf\x11\xe0"))
        if search.sheet and not is_workbook:
            assume(f"{given} is no workbook, so the choice of a sheet is not used.")
        binary: tuple[tuple[bool, str, Callable[[], list[Cells]]], ...] = (
            (start.startswith(b"PAR1"), "Parquet", lambda: _parquet(path, find)),
            (is_workbook, "Excel", lambda: _workbook(path, search)),
            (start.startswith((b"$FL2", b"$FL3")), "SPSS", lambda: _statistical("sav", path, find)),
            (start.startswith(b"HEADER RECORD"), "SAS transport", lambda: _statistical("xport", path, find)),
            (start.startswith(b"<stata_dta>") or suffix == ".dta", "Stata", lambda: _statistical("dta", path, find)),
            (suffix == ".sas7bdat", "SAS", lambda: _statistical("sas7bdat", path, find)),
            (start.startswith(_R_MARKS), "R data", lambda: _r_data(path, find)),
        )  # fmt: skip
        for matches, name, read in binary:
            if matches:
                try:
                    return read()
                except InputError:
                    raise
                # Each library has errors of its own for a damaged file, and calamine's panic is no Exception.
                except BaseException as error:
                    if isinstance(error, KeyboardInterrupt | SystemExit):
                        raise
                    reason = " ".join(str(error).split())[:200] or "it is damaged, or too large"
                    raise InputError(f"cannot be read as {name}: {reason}") from None
        return [from_text(read_text(path, MOST_TABLE_BYTES, given), search)]


def _parquet(path: Path, find: Finder) -> list[Cells]:
    import pyarrow.parquet as pq

    header = pq.read_schema(path).names
    wanted = list({header[k] for k in find(header).values()})
    return [
        _from_columns(header, find, pq.read_table(path, columns=wanted).to_pandas(ignore_metadata=True), {})
    ]


def _statistical(kind: str, path: Path, find: Finder) -> list[Cells]:
    import pyreadstat

    def read(**options: str) -> Cells:
        reader = getattr(pyreadstat, f"read_{kind}")
        header = list(reader(str(path), metadataonly=True, **options)[1].column_names)
        frame, facts = reader(str(path), usecols=list({header[k] for k in find(header).values()}), **options)
        return _from_columns(header, find, frame, facts.variable_value_labels)

    try:
        return [read()]
    except (pyreadstat.ReadstatError, UnicodeDecodeError):
        # Labels are often not in the encoding that the file states. Any bytes are valid in this one.
        return [read(encoding="LATIN1")]


def _workbook(path: Path, search: Search) -> list[Cells]:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [
        name for name in book.sheet_names if not search.sheet or simplified(name) == simplified(search.sheet)
    ]
    if not names:
        raise InputError(unknown_name("sheet", search.sheet, book.sheet_names))
    return from_sheets(
        {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}, search
    )


def _r_data(path: Path, find: Finder) -> list[Cells]:
    import rdata

    frames: list[Cells] = []

    def labelled(values: Any, attributes: Mapping[str, Any]) -> tuple[Any, dict[Any, str]]:
        codes = attributes.get("labels")
        names = (
            ()
            if codes is None
            else zip(codes.values.tolist(), codes[codes.dims[0]].values.tolist(), strict=True)
        )
        return values, dict(names)

    def data_frame(columns: Mapping[str, Any], _: object) -> None:
        pairs = {
            str(name): column if isinstance(column, tuple) else (column, {})
            for name, column in columns.items()
        }
        header = list(pairs)
        wanted = {header[k]: _r_column(pairs[header[k]][0]) for k in find(header).values()}
        frames.append(
            _from_columns(header, find, pd.DataFrame(wanted), {name: pair[1] for name, pair in pairs.items()})
        )

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "data.frame": data_frame, "haven_labelled": labelled}
    with warnings.catch_warnings():
        # They concern classes of R that are of no use here.
        warnings.simplefilter("ignore")
        rdata.conversion.convert(rdata.parser.parse_file(path), classes, default_encoding="latin1")
    if not frames:
        raise InputError("this R file holds no data frame.")
    roles = [Search(find).roles_in(cells.header) for cells in frames]
    return [cells for cells, count in zip(frames, roles, strict=True) if count == max(roles)][
        : None if any(roles) else 1
    ]


def _r_column(values: Any) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    return np.asarray(values)


def _from_columns(header: list[str], find: Finder, frame: pd.DataFrame, labels: _Labels) -> Cells:
    positions = find(header)
    by_role = pd.DataFrame({role: frame[header[k]] for role, k in positions.items()})
    of_roles = {role: labels.get(header[k], {}) for role, k in positions.items()}
    return Cells(header, positions, by_role.set_axis(range(1, len(by_role) + 1)), labels=of_roles)
