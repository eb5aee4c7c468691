"""Keep one country's rows of a table."""

from typing import Any

import pandas as pd

from kinweight.batch.data.reading import countries
from kinweight.batch.data.reading.publishers import simplified
from kinweight.batch.data.reading.table import Table
from kinweight.model.shared.errors import shown

ROLES = ("country", "country_code")
_ALSO_A_REGION = "micronesia"


def countries_in(table: Table) -> "list[pd.Series[Any]]":
    """Its columns of names and of codes, unless they are empty."""
    return [words for role in ROLES if table.has(role) and (words := table.words(role)).notna().any()]


def keep_country(table: Table, country: str) -> None:
    columns = countries_in(table)
    if not columns:
        about = " ".join([table.path.name, *(cell for row in table.cells.above for cell in row)])
        if country and simplified(countries.everyday_name(country)) not in simplified(about):
            table.assume(f"it has no column of countries, so it is taken to be of {country}.")
        return
    held = columns[0].dropna().unique().tolist()
    if not country:
        if len(distinct := list({countries.identity(name): name for name in held}.values())) > 1:
            some = " and ".join(shown(countries.everyday_name(name.title())) for name in distinct[:2])
            raise table.error(
                f"it holds {len(distinct)} countries, such as {some}. Choose one with --country, or country in a "
                "scenario."
            )
        # Its rows may spell the one country in several ways.
        country, columns = held[0], columns[:1]
    for column in reversed(columns):
        names = [
            name
            for name in column.dropna().unique()
            if countries.identity(name) == countries.identity(country)
        ]
        if names := [name for name in names if simplified(name) != _ALSO_A_REGION] or names:
            return table.keep(column.isin(names))
    raise table.error(countries.unknown_country(country, held))
