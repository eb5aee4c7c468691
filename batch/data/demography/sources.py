"""A scenario's [demography] table, and the people and birth rates in the files that it names."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.data.demography import life_tables
from kinweight.batch.data.reading.column_roles import missing_column
from kinweight.batch.data.reading.publishers import BOTH, FEMALE, MALE
from kinweight.batch.data.reading.table import Reading, check_conditions
from kinweight.batch.data.statistics.age_groups import whole_age_groups
from kinweight.batch.data.statistics.long_form import Statistics, figure_roles, read_figures, read_folder
from kinweight.model.life_course.demography.default_tables import STATIONARY_SHARES
from kinweight.model.shared.declarations import Declared, flag, integer, other
from kinweight.model.shared.errors import InputError, check_names

MEASURES = {
    "age_structure": ("population",),
    "life_table": life_tables.MEASURES,
    "fertility": ("tfr", "asfr", "srb"),
}
ROLES = figure_roles([measure for measures in MEASURES.values() for measure in measures])
_PATHS = "a path in quotes, or a list of them"
_BY_KIND = "a table with one for age_structure, life_table or fertility"
ANY_YEAR = 9999
_FEWEST_CHILDREN, _MOST_CHILDREN = 0.4, 15


class Demography(Declared):
    """The [demography] table of a scenario file."""

    folder: str = other(
        "", "a path, in quotes", "A folder of the three tables, which are told apart by their columns."
    )
    projection: bool = flag(False, "Follow the tables through time, with births at every age and migration.")
    age_structure: str | list[str] = other("", _PATHS, "People by age, for the scenario's start_year.")
    life_table: str | list[str] = other(
        "", _PATHS, "Death rates (mx), chances of death (qx) or survivors (lx) by age."
    )
    fertility: str | list[str] = other(
        "", _PATHS, "The total fertility rate, or rates by age, by year or period."
    )
    country: str = other("", "text, in quotes", "The country, in files that hold several.")
    life_table_year: int = integer(ANY_YEAR, 0, ANY_YEAR, "Use the last life table that starts by this year.")
    columns: dict[str, str] = other({}, 'a table such as { age = "edad" }', "The names of columns.")
    scale: dict[str, float] = other(
        {}, "a table such as { mx = 0.001 }", "Factors by which figures are multiplied."
    )

    where: dict[str, str | float] = other(
        {}, 'a table such as { area = "rural" }', "The rows to use, in each file that has these columns."
    )
    sheet: str | dict[str, str] = other("", f"a name in quotes, or {_BY_KIND}", "The sheet of a workbook.")
    header_row: int | dict[str, int] = other(
        0, f"a number from 1, or {_BY_KIND}", "The row of the columns' names."
    )

    def _reading(self, kind: str = "") -> Reading:
        sheet, row = (
            each.get(kind) if isinstance(each, dict) else each for each in (self.sheet, self.header_row)
        )
        return Reading(
            self.columns,
            scale=self.scale,
            where=self.where,
            sheet=str(sheet) if sheet else None,
            header_row=int(row) if row else None,
        )

    def read(
        self, folder: Path, may_be_elsewhere: Collection[str] = (), where_elsewhere: bool = False
    ) -> dict[str, Statistics]:
        """The figures of each kind of table that is named, with paths relative to `folder`."""
        reading = self._reading()
        reading.check_roles(ROLES)
        for choice in (self.sheet, self.header_row):
            check_names("kind of table", choice if isinstance(choice, dict) else (), MEASURES)
        named = {
            kind: [paths] if isinstance(paths, str) else paths
            for kind in MEASURES
            if (paths := getattr(self, kind))
        }
        if not named and not self.folder:
            raise InputError("name a folder, or at least one of age_structure, life_table and fertility.")
        tables = {
            kind: read_figures(
                [folder / path for path in paths],
                MEASURES[kind],
                self.country,
                self._reading(kind),
                shares_conditions=True,
            )
            for kind, paths in named.items()
        }
        if self.folder:
            every = [measure for measures in MEASURES.values() for measure in measures]
            whole = read_folder(folder / self.folder, every, self.country, reading)
            by_age = Statistics(
                whole.frame[whole.frame["age"].notna() | whole.frame["measure"].isin(["tfr", "srb"])],
                whole.tables,
            )
            tables = {
                kind: part
                for kind, measures in MEASURES.items()
                if len((part := by_age.only(measures)).frame)
            } | tables
            if not tables:
                raise InputError(f"{self.folder}: it holds no table by age.")
        if not where_elsewhere:
            check_conditions([table for figures in tables.values() for table in figures.tables])
        for role, name in self.columns.items():
            if role not in may_be_elsewhere and not any(
                figures.has_column(name) for figures in tables.values()
            ):
                first = next(iter(tables.values())).tables[0]
                raise first.error(str(missing_column(role, first.header, self.columns)))
        return tables


def years_of(figures: Statistics) -> Floats:
    """The years that have figures, in order. A table without years has the one year 0."""
    years = figures.frame.loc[figures.frame["value"].notna(), "year"].fillna(0)
    if years.empty:
        raise figures.error("it has no figures for this country.")
    return np.unique(years.to_numpy(dtype=np.float64))


def of_year(figures: Statistics, year: float) -> pd.DataFrame:
    return figures.frame[figures.frame["year"].fillna(0) == year]


def people_by_age(figures: Statistics, year: float, groups: int = len(AGES)) -> Floats:
    """The people of each age group: a row for women and one for men, or one row for both."""
    rows = of_year(figures, year)
    sexes = rows["sex"].fillna(BOTH)
    wanted = (
        [FEMALE, MALE] if {FEMALE, MALE} <= set(sexes) else [BOTH if (sexes == BOTH).any() else sexes.iloc[0]]
    )
    if wanted in ([FEMALE], [MALE]):
        figures.assume("it counts one sex only, whose age structure serves for both.")
    stationary = np.repeat(
        [*STATIONARY_SHARES.values(), STATIONARY_SHARES[AGES[-1]] / 5][:groups], YEARS_PER_STEP
    )
    by_year_of_age = np.zeros((len(wanted), len(stationary)))
    for counts, sex in zip(by_year_of_age, wanted, strict=True):
        found = figures.check(whole_age_groups(figures, rows[sexes == sex], 0, 60))
        for age, width, people in found[["age", "width", "value"]].to_numpy():
            ages = slice(int(min(age, len(counts) - 1)), int(min(age + width, len(counts))))
            counts[ages] += people * stationary[ages] / stationary[ages].sum()
        wide = found[(found["width"] > YEARS_PER_STEP) & (found["age"] < AGES[-1])]
        if len(wide):
            figures.assume(
                f"the group from age {wide['age'].iloc[-1]:g} spans several of the model's, so its people are spread "
                "as survival in the United States would leave them."
            )
    return np.asarray(by_year_of_age.reshape(len(wanted), -1, YEARS_PER_STEP).sum(axis=2).round(6))


def birth_rates(figures: Statistics, rows: pd.DataFrame) -> pd.DataFrame:
    """One year's rates by age, as births per woman and year, with the `width` of each group."""
    groups = figures.check(whole_age_groups(figures, rows, 15, 40))
    # Nearly nobody bears a child in an open group, so it counts like the one before it.
    width = groups["width"].replace(np.inf, np.nan).ffill()
    rates = groups["value"] / (1000 if groups["value"].max() > 1.5 else 1)
    if _are_shares(figures) or not _FEWEST_CHILDREN <= (total := rates @ width) <= _MOST_CHILDREN:
        what = (
            "sum to 100% in every period"
            if _are_shares(figures)
            else f"give {total:.3g} children for each woman"
        )
        raise figures.error(
            f"its rates by age {what}. They may be each age's share of the births, or in another unit. "
            "Give births for each woman and year, or the total fertility rate; scale = { asfr = FACTOR } "
            "rescales them.",
            groups.iloc[0],
        )
    return groups.assign(width=width, value=rates)


def _are_shares(figures: Statistics) -> bool:
    rows = figures.frame[(figures.frame["measure"] == "asfr") & np.isfinite(figures.frame["age"])]
    sums = rows.groupby(rows["year"].fillna(0))["value"].sum()
    return bool(
        len(sums)
        and (np.allclose(sums, 100, atol=0.3) or (len(sums) > 1 and np.allclose(sums, 1, atol=0.003)))
    )


def total_fertility(figures: Statistics) -> pd.DataFrame:
    """A row for each year or period."""
    rows = figures.only(["tfr", "asfr"]).frame
    if rows["year"].isna().all():
        figures.first.require("year")
    # In a table with a column for each year, an empty cell is a year without an estimate.
    rows = rows if figures.first.has("year") else rows[rows["value"].notna()]
    if rows.empty:
        raise figures.error("it has no figures for this country.")
    totals = rows[(rows["measure"] == "tfr") & ~np.isfinite(rows["age"])]
    if len(totals):
        return figures.check(totals, _MOST_CHILDREN)
    rates = [birth_rates(figures, of_period) for _, of_period in rows.groupby("year")]
    return pd.DataFrame([{**each.iloc[0], "value": each["value"] @ each["width"]} for each in rates])
