"""Published tables of the prevalence of obesity, and of other categories of BMI."""

import re
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from kinweight.batch.data.reading.publishers import BOTH, KNOWN, unaccented
from kinweight.batch.data.reading.table import Reading, Table
from kinweight.batch.data.statistics.headings import measure_mentioned
from kinweight.batch.data.statistics.long_form import Statistics, figure_roles, read_figures
from kinweight.model.shared.errors import InputError

MEASURES = ("obesity", "severe_obesity", "overweight", "overweight_only", "underweight")
_MOST_OBESITY, _SHEETS_TRIED = 0.95, 10
ROLES = figure_roles(MEASURES)


@dataclass(frozen=True)
class Prevalence:
    """`table` has year, sex, age and last; and as shares, those of the measures that there are.

    `overweight` includes obesity. A row for all ages together has no age.
    """

    table: pd.DataFrame
    figures: Statistics

    @property
    def child_cutoffs(self) -> str:
        """The user's; else the IOTF's for the Global Burden of Disease study, and the CDC's for any other."""
        about = self.figures.first
        is_gbd = re.search(KNOWN["words"]["by_iotf"], _texts(about, with_name=True))
        return about.reading.child_cutoffs or ("iotf" if is_gbd else "cdc")

    @property
    def is_crude(self) -> bool:
        about = self.figures.first
        texts = [
            *about.header,
            *(about.words("indicator").dropna().unique() if about.has("indicator") else ()),
        ]
        return "crude" in " ".join(texts).lower()


def read_prevalence(paths: list[str | PathLike[str]], country: str, reading: Reading) -> Prevalence:
    try:
        figures = read_figures(paths, MEASURES, country, reading)
    except InputError:
        _refuse_other_layouts(paths[0], reading)
        raise
    rows = figures.frame[figures.frame["value"].notna()]
    if not (rows["measure"] == "obesity").any():
        _refuse_other_layouts(paths[0], reading)
        raise figures.error(
            "it has no figures of adults' obesity for this country. Name their column with --column obesity=NAME."
        )
    if rows["year"].isna().any():
        _refuse_other_layouts(paths[0], reading)
        figures.first.require("year")
    rows = (
        rows[np.isfinite(rows["age"])]
        if np.isfinite(rows["age"]).any()
        else rows.assign(age=np.nan, last=np.nan)
    )
    doubled = rows["measure"][rows.duplicated(["measure", "year", "age", "last", "sex"])].unique()
    if unused := [name for name in doubled if name != "obesity"]:
        figures.assume(f"it has several series of {' and '.join(unused)}, which are not used.")
    rows = figures.check(rows[~rows["measure"].isin(unused)], 100)
    for (number, column), part in rows.groupby(["table", "column"]):
        table = figures.tables[int(str(number))]
        # A country in which it is under 1% shows its unit only by the other countries.
        if part["value"].max() > 1 or (table.usual_share(str(column)) > 1 and not reading.scale):
            table.assume("its figures go above 1, so they are read as percentages.")
            rows = rows.assign(value=rows["value"].mask(rows.index.isin(part.index), rows["value"] / 100))
    if len(absurd := rows[(rows["measure"] == "obesity") & (rows["value"] > _MOST_OBESITY)]):
        raise figures.error(
            "no population has so much obesity. The figures may be rates, or percentages under 1: "
            "--scale obesity=FACTOR rescales them.",
            absurd.iloc[0],
        )
    keyed = rows.fillna({"sex": BOTH}).set_index(["year", "sex", "age", "last", "measure"])["value"]
    shares = keyed.unstack().reset_index().dropna(subset="obesity").rename_axis(columns=None)
    if "overweight" in shares and (shares["overweight"] < shares["obesity"]).any():
        shares["overweight_only"] = shares.pop("overweight")
    if "overweight_only" in shares:
        shares["overweight"] = shares.pop("overweight_only") + shares["obesity"]
    return Prevalence(shares, figures)


def _texts(table: Table, with_name: bool = False) -> str:
    titles = (cell for row in table.cells.above for cell in row)
    return unaccented(" ".join([*table.header, *titles, table.path.name.replace("_", " ") * with_name]))


def _refuse_other_layouts(path: str | PathLike[str], reading: Reading) -> None:
    """Say so if the table is about obesity, but of children alone or in blocks."""
    for table in Table.each_sheet(
        path, lambda header: {str(k): k for k in range(min(len(header), 3))}, Reading(sheet=reading.sheet)
    )[:_SHEETS_TRIED]:
        if any(
            re.search(KNOWN["words"]["of_children"], name) and "obes" in name
            for name in map(unaccented, table.header)
        ):
            raise table.error("this table is of children. A fit needs adults' figures of obesity.")
        cells = table.cells.frame.astype(str).itertuples(index=False)
        if sum(_is_row_of_a_block(*row) for row in cells) > 1:
            raise table.error(
                "its measures run down the first column in blocks, which is a layout for print. Copy the figures into "
                "a table with the columns year, sex, age and obesity."
            )


def _is_row_of_a_block(label: str, *figures: str) -> bool:
    is_number = [re.fullmatch(r"\d{1,2}([.,]\d+)?", each.strip()) for each in figures]
    return len(figures) > 1 and all(is_number) and measure_mentioned(label, MEASURES) is not None
