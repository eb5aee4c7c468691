"""A scenario's age structure, life table and fertility series, from files."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, FIRST_MORTAL_AGE, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.data import life_tables
from kinweight.batch.data.age_groups import whole_age_groups
from kinweight.batch.data.figures import Figures, figure_roles, read_figures
from kinweight.batch.data.publishers import BOTH, FEMALE, MALE
from kinweight.batch.data.roles import missing_column
from kinweight.batch.data.table import Reading
from kinweight.model.life_course.united_states import STATIONARY_SHARES
from kinweight.model.shared.declarations import Declared, integer, other
from kinweight.model.shared.errors import InputError, assume

MEASURES = {
    "age_structure": ("population",),
    "life_table": life_tables.MEASURES,
    "fertility": ("tfr", "asfr"),
}
ROLES = figure_roles([measure for measures in MEASURES.values() for measure in measures])
_PATHS = "a path in quotes, or a list of them"
_ANY_YEAR = 9999
# A file that reaches this year holds projections, and its last table describes nobody yet.
_PROJECTED_BY = 2035
_MOST_CHILDREN = 15


class Demography(Declared):
    """The [demography] table of a scenario file."""

    age_structure: str | list[str] = other("", _PATHS, "People by age, for the scenario's start_year.")
    life_table: str | list[str] = other(
        "", _PATHS, "Death rates (mx), chances of death (qx) or survivors (lx) by age."
    )
    fertility: str | list[str] = other(
        "", _PATHS, "The total fertility rate, or rates by age, by year or period."
    )
    country: str = other("", "text, in quotes", "The country, in files that hold several.")
    life_table_year: int = integer(
        _ANY_YEAR, 0, _ANY_YEAR, "Use the last life table that starts by this year."
    )
    columns: dict[str, str] = other({}, 'a table such as { age = "edad" }', "The names of columns.")
    scale: dict[str, float] = other(
        {}, "a table such as { mx = 0.001 }", "Factors by which figures are multiplied."
    )

    def read(self, folder: Path, may_be_elsewhere: Collection[str] = ()) -> dict[str, Figures]:
        """The figures of each kind of table that is named, with paths relative to `folder`."""
        reading = Reading(self.columns, scale=self.scale)
        reading.check_roles(ROLES)
        named = {
            kind: [paths] if isinstance(paths, str) else paths
            for kind in MEASURES
            if (paths := getattr(self, kind))
        }
        if not named:
            raise InputError("name at least one of age_structure, life_table and fertility.")
        tables = {
            kind: read_figures([folder / path for path in paths], MEASURES[kind], self.country, reading)
            for kind, paths in named.items()
        }
        for role, name in self.columns.items():
            if role not in may_be_elsewhere and not any(
                figures.has_column(name) for figures in tables.values()
            ):
                first = next(iter(tables.values())).tables[0]
                raise first.error(str(missing_column(role, first.header, self.columns)))
        return tables


def demography_parameters(given: Mapping[str, Any], folder: Path, start_year: int) -> dict[str, Any]:
    """Life-course parameters from the files that `given` names, relative to `folder`."""
    files = Demography.checked(given, "field")
    return parameters_from(files, files.read(folder), start_year, latest_life_table=True)


def parameters_from(
    files: Demography, tables: dict[str, Figures], start_year: int, latest_life_table: bool
) -> dict[str, Any]:
    """Without a `life_table_year`, the life table is `start_year`'s, or if asked the latest that is no projection."""
    parameters: dict[str, Any] = {}
    if figures := tables.get("age_structure"):
        people = people_by_age(figures, _nearest_year(figures, start_year)).sum(axis=0)
        parameters["age_shares"] = dict(zip(AGES, people.tolist(), strict=True))
    if figures := tables.get("life_table"):
        year = _life_table_year(figures, files.life_table_year, start_year, latest_life_table)
        women, men = life_tables.survivors_by_sex(figures, of_year(figures, year))
        parameters |= {"survival_women": _survival(women), "survival_men": _survival(men)}
    if figures := tables.get("fertility"):
        parameters["total_fertility"] = _net_fertility(figures, tables.get("life_table"))
    return parameters


def years_of(figures: Figures) -> Floats:
    """The years that have figures, in order. A table without years has the one year 0."""
    years = figures.frame.loc[figures.frame["value"].notna(), "year"].fillna(0)
    if years.empty:
        raise figures.error("it has no figures for this country.")
    return np.unique(years.to_numpy(dtype=np.float64))


def of_year(figures: Figures, year: float) -> pd.DataFrame:
    return figures.frame[figures.frame["year"].fillna(0) == year]


def people_by_age(figures: Figures, year: float) -> Floats:
    """The people of each age group: a row for women and one for men, or one row for both."""
    rows = of_year(figures, year)
    sexes = rows["sex"].fillna(BOTH)
    wanted = (
        [FEMALE, MALE] if {FEMALE, MALE} <= set(sexes) else [BOTH if (sexes == BOTH).any() else sexes.iloc[0]]
    )
    if wanted in ([FEMALE], [MALE]):
        figures.assume("it counts one sex only, whose age structure serves for both.")
    stationary = np.repeat(list(STATIONARY_SHARES.values()), YEARS_PER_STEP)
    by_year_of_age = np.zeros((len(wanted), len(stationary)))
    for counts, sex in zip(by_year_of_age, wanted, strict=True):
        groups = figures.check(whole_age_groups(figures, rows[sexes == sex], 0, 60))
        for age, width, people in groups[["age", "width", "value"]].to_numpy():
            ages = slice(int(min(age, len(counts) - 1)), int(min(age + width, len(counts))))
            counts[ages] += people * stationary[ages] / stationary[ages].sum()
        wide = groups[(groups["width"] > YEARS_PER_STEP) & (groups["age"] < AGES[-1])]
        if len(wide):
            figures.assume(
                f"the group from age {wide['age'].iloc[-1]:g} spans several of the model's, so its people are spread "
                "as survival in the United States would leave them."
            )
    return np.asarray(by_year_of_age.reshape(len(wanted), -1, YEARS_PER_STEP).sum(axis=2).round(6))


def birth_rates(figures: Figures, rows: pd.DataFrame) -> pd.DataFrame:
    """One year's rates by age, as births per woman and year, with the `width` of each group."""
    groups = figures.check(whole_age_groups(figures, rows, 15, 40))
    # Nearly nobody bears a child in an open group, so it counts like the one before it.
    width = groups["width"].replace(np.inf, np.nan).ffill()
    return groups.assign(width=width, value=groups["value"] / (1000 if groups["value"].max() > 1.5 else 1))


def _nearest_year(figures: Figures, year: int) -> float:
    years = years_of(figures)
    nearest = float(years[np.abs(years - year).argmin()])
    if nearest and abs(nearest - year) >= YEARS_PER_STEP:
        raise figures.error(f"it has no population near start_year {year}. The nearest is of {nearest:.0f}.")
    if nearest and nearest != year:
        figures.assume(f"it has no {year}, so the age structure is that of {nearest:.0f}.")
    return nearest


def _life_table_year(figures: Figures, chosen: int, start_year: int, latest: bool) -> float:
    years = years_of(figures)
    if chosen < years[0]:
        raise figures.error(f"it has no life table by {chosen}. The first is of {years[0]:.0f}.")
    wanted = chosen if chosen != _ANY_YEAR or (latest and years[-1] < _PROJECTED_BY) else start_year
    year = float(years[max(int(np.searchsorted(years, wanted, side="right")) - 1, 0)])
    if chosen == _ANY_YEAR and year and not 0 <= start_year - year < YEARS_PER_STEP:
        advice = " Choose another with --life-table-year, or life_table_year in a scenario." * (
            len(years) > 1
        )
        figures.assume(f"the life table of {year:.0f} serves for a run from {start_year}.{advice}")
    elif chosen != _ANY_YEAR and year and chosen - year >= YEARS_PER_STEP:
        figures.assume(f"its last life table by {chosen} is of {year:.0f}.")
    return year


def _survival(survivors: Floats) -> dict[int, float]:
    """L(x + 5) / L(x), where L is the years lived in a five-year group."""
    lived = life_tables.years_lived(survivors)
    chances = (lived[1:] / np.maximum(lived[:-1], np.finfo(float).tiny)).tolist()
    return {
        age: round(chance, 6) for age, chance in zip(AGES, chances, strict=False) if age >= FIRST_MORTAL_AGE
    }


def _total_fertility(figures: Figures) -> pd.DataFrame:
    rows = figures.frame
    if rows["year"].isna().all():
        figures.tables[0].require("year")
    # In a table with a column for each year, an empty cell is a year without an estimate.
    rows = rows if figures.tables[0].has("year") else rows[rows["value"].notna()]
    if rows.empty:
        raise figures.error("it has no figures for this country.")
    totals = rows[(rows["measure"] == "tfr") & ~np.isfinite(rows["age"])]
    if len(totals):
        return figures.check(totals, _MOST_CHILDREN)
    rates = [birth_rates(figures, of_period) for _, of_period in rows.groupby("year")]
    return pd.DataFrame([{**each.iloc[0], "value": each["value"] @ each["width"]} for each in rates])


def _net_fertility(figures: Figures, mortality: Figures | None) -> dict[int, float]:
    """TFR times the chance of living to 30, keyed by the end of the period, when the model counts those births."""
    rows = _total_fertility(figures)
    net = rows["value"]
    if mortality is None:
        assume(
            "With no life_table, fertility is not reduced for deaths before age 30, so growth is overstated."
        )
    else:
        years = years_of(mortality)
        after = np.searchsorted(years, rows["year"])
        years = years[np.unique(np.clip([after - 1, after], 0, len(years) - 1))]
        curves = [life_tables.survivors_by_sex(mortality, of_year(mortality, year)) for year in years]
        net = net * np.interp(rows["year"], years, np.array(curves)[:, :, FIRST_MORTAL_AGE].mean(axis=1))
    ends = rows["end"].fillna(rows["year"]).astype(int)
    return dict(zip(ends.tolist(), net.round(4).tolist(), strict=True))
