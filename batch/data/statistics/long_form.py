"""Tables of published figures, in any layout, as one row for each measure, year, age and sex.

Each of those may be a column, a column's heading, a heading above it, or the name of a sheet or a file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.batch.data.reading.column_roles import NOT_USED, missing_column
from kinweight.batch.data.reading.of_country import keep_country
from kinweight.batch.data.reading.publishers import BOTH, FEMALE, KNOWN, MALE, sex_named_in, simplified
from kinweight.batch.data.reading.spans import age_span, year_span
from kinweight.batch.data.reading.table import MissingColumnError, Reading, Table, check_conditions
from kinweight.batch.data.reading.unpacking import NOT_DATA
from kinweight.batch.data.statistics import tidy
from kinweight.batch.data.statistics.headings import (
    KEYS,
    Heading,
    find_figures,
    headings,
    measure_mentioned,
    measure_roles,
)
from kinweight.model.shared.errors import InputError, assume, shown

_KEYS = ("year", "age", "last", "sex")
_SEX_CODES = {"_t": BOTH, "1": MALE, "2": FEMALE, "0": BOTH, "3": BOTH}


@dataclass
class Statistics:
    """`frame` has measure, year, end, age, last, sex, value, and each one's `table`, `row` and `column`.

    `end` closes a period and `last` a range of ages. What the file does not say is NaN.
    """

    frame: pd.DataFrame
    tables: list[Table]

    def error(self, message: str, at: "pd.Series[Any] | None" = None) -> InputError:
        """`at` is a row of `frame`."""
        return (
            self.first.error(message)
            if at is None
            else self.tables[int(at["table"])].error(message, int(at["row"]))
        )

    def only(self, measures: Sequence[str]) -> "Statistics":
        """The rows of some measures. Errors then name the first table that has any."""
        return Statistics(self.frame[self.frame["measure"].isin(measures)], self.tables)

    @property
    def first(self) -> Table:
        return self.tables[int(self.frame["table"].iloc[0]) if len(self.frame) else 0]

    def has_column(self, name: str) -> bool:
        return name.startswith("#") or any(
            simplified(name) in map(simplified, (*table.header, NOT_USED)) for table in self.tables
        )

    def assume(self, message: str) -> None:
        self.first.assume(message)

    def check(self, rows: pd.DataFrame, most: float = 1e15) -> pd.DataFrame:
        """Rows that are about to be used must be complete, and one of a kind."""
        if len(bad := rows[~rows["value"].between(0, most)]):
            measure = bad["measure"].iloc[0]
            advice = f" If it is in another unit, use --scale {measure}=FACTOR." * bool(
                bad["value"].iloc[0] > most
            )
            raise self.error(
                f"the value for {measure} is missing, negative or too large.{advice}", bad.iloc[0]
            )
        keys = [key for key in ("year", "age", "sex") if rows[key].notna().any()]
        if len(repeated := rows[rows.duplicated(["measure", *keys, "last"])]):
            first = repeated.iloc[0]
            if first["table"] != rows["table"].iloc[0] and rows["sex"].isna().all():
                raise self.error(
                    "these tables do not say their sex. Put female or male in the files' names.",
                    first,
                )
            same = rows[rows["table"] == first["table"]].merge(repeated[["measure", *_KEYS]].head(1))
            advice = tidy.how_to_choose(self.tables[int(first["table"])], same)
            raise self.error(f"an earlier row has the same {' and '.join(keys) or 'meaning'}.{advice}", first)
        return rows


def figure_roles(measures: Sequence[str]) -> list[str]:
    return [*KEYS, *measure_roles(measures)]


def read_figures(
    paths: Sequence[str | PathLike[str]],
    measures: Sequence[str],
    country: str,
    reading: Reading,
    one_of_several: bool = False,
    shares_conditions: bool = False,
) -> Statistics:
    """One country's figures of any of the `measures`. Those that name no measure are taken as the first."""
    find = partial(find_figures, measures=measures, chosen=reading.columns)
    tables = [
        table for path in paths for table in _central(Table.each_sheet(path, find, reading, flagged=True))
    ]
    if not shares_conditions:
        check_conditions(tables)
    parts = [
        _long_form(table, measures, country, one_of_several or len(paths) > 1).assign(table=k)
        for k, table in enumerate(tables)
    ]
    return Statistics(pd.concat(parts, ignore_index=True), tables)


def read_folder(folder: Path, measures: Sequence[str], country: str, reading: Reading) -> Statistics:
    """The figures of every table in a folder. Where two files give the same one, the first counts."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    tables: list[Table] = []
    frames = []
    for path in sorted(
        path for path in folder.iterdir() if path.is_file() and not NOT_DATA.search("/" + path.name)
    ):
        try:
            figures = read_figures(
                [path], measures, country, reading, one_of_several=True, shares_conditions=True
            )
        except MissingColumnError:
            assume(f"{path} has no column of {', '.join(measures)}, and is not used.")
            continue
        frames.append(figures.frame.assign(table=figures.frame["table"] + len(tables)))
        tables += figures.tables
    if not tables:
        raise InputError(f"{folder}: it holds no table of population, death rates or fertility.")
    frame = pd.concat(frames, ignore_index=True)
    first = frame.groupby(["measure", "year", "sex", frame["age"].isna()], dropna=False)["table"].transform(
        "min"
    )
    return Statistics(frame[frame["table"] == first], tables)


def _central(sheets: list[Table]) -> list[Table]:
    """A projection may have a sheet for each variant."""
    return [
        t for t in sheets if re.search(KNOWN["words"]["central_variant"], t.cells.sheet.lower())
    ] or sheets


def _long_form(table: Table, measures: Sequence[str], country: str, one_of_several: bool) -> pd.DataFrame:
    keys = {role: position for role, position in table.cells.positions.items() if role in KEYS}
    found = headings(table.header, keys, measures, table.reading.columns)
    if not found:
        role = next((role for role in table.reading.columns if role in measure_roles(measures)), measures[0])
        raise MissingColumnError(
            *table.error(str(missing_column(role, table.header, table.reading.columns))).args
        )
    keep_country(table, country)
    if table.has("variant") and (variants := table.words("variant")).nunique() > 1:
        central = variants.str.fullmatch(rf"({KNOWN['words']['central_variant']})s?( variant)?", na=False)
        if not central.any():
            raise table.error("it holds several variants, and none is the medium one. Keep one of them.")
        table.keep(central)
    indicated = tidy.keep_measures(table, measures, found)
    of_rows = keys_of_rows(table)
    if not table.has("sex") and all(heading.sex is None for heading in found.values()):
        of_rows["sex"] = np.nan if (sexes := tidy.sexes_described(table)) is None else sexes
    if not table.has("age") and (youngest := tidy.youngest_described(table)):
        of_rows["age"], of_rows["last"] = youngest, np.inf
    parts = []
    for position, heading in _without_seconds(table, found, one_of_several, measures).items():
        role = str(position)
        part = of_rows.assign(
            value=table.numbers(role) * table.known(role).scale,
            column=position,
            row=table.rows,
            measure=heading.measure,
        )
        if indicated is not None:
            part = (
                part.assign(measure=indicated)
                if heading.measure is None
                else part[indicated == heading.measure]
            )
        elif heading.measure is None:
            part["measure"] = measures[0]
        if heading.sex is not None and not table.has("sex"):
            part["sex"] = part["sex"].fillna(heading.sex)
        if heading.year and not table.has("year"):
            part["year"], part["end"] = heading.year
        if heading.age:
            part["age"], part["last"] = heading.age
        scale = table.reading.scale
        by_sex = {FEMALE: "female", MALE: "male"}.get(BOTH if heading.sex is None else heading.sex, "")
        factors = {m: scale.get(f"{m}_{by_sex}", scale.get(by_sex, scale.get(m))) for m in measures}
        for measure, factor in factors.items():
            if factor:
                part.loc[part["measure"] == measure, "value"] *= factor / table.known(role).scale
        parts.append(part)
    rows = pd.concat(parts, ignore_index=True)
    if "asfr" in measures and rows["age"].nunique() > 1:
        # Rates by age are often headed just as a total is.
        rows["measure"] = rows["measure"].mask((rows["measure"] == "tfr") & np.isfinite(rows["age"]), "asfr")
    return tidy.without_subgroups(table, rows, ["measure", *_KEYS])


def keys_of_rows(table: Table) -> pd.DataFrame:
    keys = pd.DataFrame(np.nan, table.rows, ["year", "end", "age", "last", "sex"])
    for role, read, columns in (("year", year_span, ["year", "end"]), ("age", age_span, ["age", "last"])):
        if table.has(role):
            keys[columns] = table.spans(role, read).to_numpy()
    if table.has("sex"):
        words = table.words("sex")
        sexes = {
            word: _SEX_CODES.get(word, sex_named_in(word, letters=len(word) == 1))
            for word in words.dropna().unique()
        }
        for word in (word for word, sex in sexes.items() if sex is None):
            raise table.error(
                f"{table.name_of('sex')} is {shown(word)}. Allowed: female, male or both.",
                words.index[words == word][0],
            )
        keys["sex"] = words.map(sexes).astype(float)
    return keys


def _without_seconds(
    table: Table, found: dict[int, Heading], one_of_several: bool, measures: Sequence[str]
) -> dict[int, Heading]:
    """Each heading completed from what stands above it. Of two that then mean the same, the plainer is kept."""
    kept: dict[Heading, int] = {}
    for position in sorted(found, key=lambda k: found[k].loose):
        heading = replace(_completed(table, position, found[position], one_of_several, measures), loose=False)
        if heading in kept and table.header[kept[heading]] == table.header[position]:
            raise table.error(
                f"two columns are called {shown(table.header[position])}. Rename or remove one."
            )
        kept.setdefault(heading, position)
    named = {heading.measure for heading in found.values() if not heading.loose}
    outright = any(named - {None})
    return {
        position: heading
        for heading, position in kept.items()
        if not (outright and found[position].measure is None)
        and not (found[position].loose and heading.measure in named)
    }


def _completed(
    table: Table, position: int, heading: Heading, one_of_several: bool, measures: Sequence[str]
) -> Heading:
    # A heading that spans columns is written in the first of them.
    spanning = [next(filter(None, reversed(row[: position + 1])), "") for row in reversed(table.cells.above)]
    titles = [*spanning, table.cells.sheet, *(" ".join(row) for row in table.cells.above)]
    sexes = [*map(sex_named_in, titles), sex_named_in(table.path.name, letters=one_of_several)]
    # "Total" in a title is rarely about sex; directly over a column it is.
    sexes = sexes[:1] + [sex for sex in sexes[1:] if sex != BOTH]
    mentioned = (measure_mentioned(part, measures) for title in titles for part in title.split(", "))
    return replace(
        heading,
        sex=next((sex for sex in (heading.sex, *sexes) if sex is not None), None),
        year=heading.year or next(filter(None, map(year_span, titles)), None),
        measure=heading.measure or (None if table.has("indicator") else next(filter(None, mentioned), None)),
    )
