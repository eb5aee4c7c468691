"""Published tables of the prevalence of obesity, and of other categories of BMI."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from kinweight.batch.data.reading.publishers import BOTH
from kinweight.batch.data.reading.table import Reading
from kinweight.batch.data.statistics.long_form import Statistics, figure_roles, read_figures

MEASURES = ("obesity", "severe_obesity", "overweight", "overweight_only", "underweight")
ROLES = figure_roles(MEASURES)


@dataclass(frozen=True)
class Prevalence:
    """`table` has year, sex, age and last; and as shares, those of the measures that there are.

    `overweight` includes obesity. A row for all ages together has no age.
    """

    table: pd.DataFrame
    figures: Statistics

    @property
    def is_crude(self) -> bool:
        about = self.figures.first
        texts = [
            *about.header,
            *(about.words("indicator").dropna().unique() if about.has("indicator") else ()),
        ]
        return "crude" in " ".join(texts).lower()


def read_prevalence(paths: list[str | PathLike[str]], country: str, reading: Reading) -> Prevalence:
    figures = read_figures(paths, MEASURES, country, reading)
    rows = figures.frame[figures.frame["value"].notna()]
    if not (rows["measure"] == "obesity").any():
        raise figures.error(
            "it has no figures of adults' obesity for this country. Name their column with --column obesity=NAME."
        )
    if rows["year"].isna().any():
        figures.first.require("year")
    rows = figures.check(
        rows[np.isfinite(rows["age"])]
        if np.isfinite(rows["age"]).any()
        else rows.assign(age=np.nan, last=np.nan),
        100,
    )
    for (number, column), part in rows.groupby(["table", "column"]):
        table = figures.tables[int(str(number))]
        # A country in which it is under 1% shows its unit only by the other countries.
        if part["value"].max() > 1 or (table.largest(str(column)) > 1 and not reading.scale):
            table.assume("its figures go above 1, so they are read as percentages.")
            rows = rows.assign(value=rows["value"].mask(rows.index.isin(part.index), rows["value"] / 100))
    keyed = rows.fillna({"sex": BOTH}).set_index(["year", "sex", "age", "last", "measure"])["value"]
    shares = keyed.unstack().reset_index().dropna(subset="obesity").rename_axis(columns=None)
    if "overweight" in shares and (shares["overweight"] < shares["obesity"]).any():
        shares["overweight_only"] = shares.pop("overweight")
    if "overweight_only" in shares:
        shares["overweight"] = shares.pop("overweight_only") + shares["obesity"]
    return Prevalence(shares, figures)
