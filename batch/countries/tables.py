"""From the publishers' files to one country's plain tables."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from kinweight.batch.countries.downloading import BadDownloadError
from kinweight.batch.countries.sources import UN_FILES, Source
from kinweight.batch.files.output import whole_file
from kinweight.batch.running.workers import map_in_order

_WHO_COLUMNS = {
    "DIM_GEO_CODE_M49": "number",
    "DIM_TIME": "year",
    "DIM_SEX": "sex",
    "RATE_PER_100_N": "obesity",
}
_WHO_AGES = "18+"
_FEWEST_YEARS = 10


def who_table(path: Path) -> pd.DataFrame:
    """Each country's obesity by year and sex. Every one must have every year, which shows a paged or cut reply."""
    try:
        rows = pd.read_csv(path, usecols=[*_WHO_COLUMNS, "DIM_GEO_CODE_TYPE"]).rename(columns=_WHO_COLUMNS)
        rows = rows[(rows["DIM_GEO_CODE_TYPE"] == "COUNTRY") & rows["sex"].isin(["FEMALE", "MALE"])]
        rows = rows.astype({"number": int, "year": int, "obesity": float})
    except ValueError:
        raise BadDownloadError("it is not WHO's table of obesity") from None
    if rows.empty:
        raise BadDownloadError("it has no rows")
    years = rows["year"].max() - rows["year"].min() + 1
    is_whole = (
        len(rows) == 2 * years * rows["number"].nunique()
        and not rows.duplicated(["number", "year", "sex"]).any()
    )
    if not (is_whole and years >= _FEWEST_YEARS and rows["obesity"].between(0, 100).all()):
        raise BadDownloadError("some of its years are missing, so it is cut short or is one page of several")
    return rows.assign(age=_WHO_AGES, obesity=rows["obesity"] / 100)[
        ["number", "year", "sex", "age", "obesity"]
    ]


def un_tables(number: int) -> dict[str, pd.DataFrame]:
    """Population, mortality and fertility, by the UN's number for a country. They are empty if it has none."""
    # Parsing R's format takes most of a first run, so it is done once and on all cores.
    map_in_order(_convert, [source for source in UN_FILES.values() if not _is_converted(source)], None)
    own = {
        name: pd.read_parquet(_converted(source), filters=[("country_code", "==", number)])
        for name, source in UN_FILES.items()
    }
    people = pd.concat([own["popAge5dt"], own["popprojAge5dt"]])
    totals = pd.concat([own["tfr5dt"], own["tfrproj5dt"]])[["period", "tfr"]]
    births = own["percentASFR5dt"].merge(totals).merge(own["sexRatio5dt"][["period", "srb"]])
    return {
        "population": people[["year", "age"]].assign(
            female=(1000 * people["popF"]).round(), male=(1000 * people["popM"]).round()
        ),
        "mortality": own["mx5dt"][["period", "age"]].assign(
            mx_female=own["mx5dt"]["mxF"], mx_male=own["mx5dt"]["mxM"]
        ),
        # Each five-year group's percentage of the total, as a yearly rate.
        "fertility": births[["period", "age", "srb"]].assign(asfr=births["tfr"] * births["pasfr"] / 500),
    }


def _converted(source: Source) -> Path:
    return source.path.with_name(f"{source.path.stem}-{source.sha256[:8]}.parquet")


def _is_converted(source: Source) -> bool:
    with contextlib.suppress(OSError, pa.ArrowException):
        return not pd.read_parquet(_converted(source)).empty
    return False


def _convert(source: Source) -> None:
    """The checksum vouches for the layout, so the library's general conversion, a third of its time, is skipped."""
    import rdata

    frame: Any = rdata.parser.parse_file(source.path).object.value[0]
    attributes = frame.attributes
    while (attributes.tag.referenced_object or attributes.tag).value.value != b"names":
        attributes = attributes.value[1]
    columns = dict(zip(_values(attributes.value[0]), map(_values, frame.value), strict=True))
    with whole_file(_converted(source)) as partial:
        pd.DataFrame(columns).to_parquet(partial)


def _values(column: Any) -> Any:
    return (
        [text.value.decode() for text in column.value]
        if isinstance(column.value, list)
        else np.asarray(column.value)
    )
