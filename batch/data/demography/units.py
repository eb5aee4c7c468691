"""Whether a table counts people or thousands of them. Only a projection needs to know."""

import re

import numpy as np

from kinweight.batch.data.reading import countries
from kinweight.batch.data.reading.publishers import KNOWN, unaccented
from kinweight.batch.data.statistics.long_form import Statistics

_UNITS = {
    "thousands": (1e3, r"thousand|\b(in |x ?)1[,. ]?000\b|\b000s\b|'000|\bmiles\b|milliers|tausend"),
    "millions": (1e6, r"million|millones"),
}
_LARGEST_COUNTRY, _THE_WORLD, _SMALL = 2e9, 2e10, 1.5e6
_ADVICE = (
    "Give its unit with --scale population=1000, or scale = { population = 1000 } in a scenario; 1 keeps it."
)


def people_in_a_unit(figures: Statistics, total: float, country: str) -> float:
    """From the table's own words, or from its `total`. A total that cannot be right is refused."""
    table, name = figures.first, countries.everyday_name(country)
    if any(role.startswith("population") or role in ("male", "female") for role in table.reading.scale):
        return 1
    most = _LARGEST_COUNTRY if countries.is_known(country) else _THE_WORLD
    is_scaled = any(
        table.known(str(column)).scale > 1
        for column in figures.frame["column"].unique()
        if table.has(str(column))
    )
    if is_scaled and total > most:
        figures.assume(
            "its columns are named like the UN's, which are in thousands, but only as people do they make sense."
        )
        return 1e-3
    if total > most:
        raise figures.error(f"it counts {total:,.0f} people, which is more than any country has. {_ADVICE}")
    texts = unaccented(" ".join([*table.header, *(cell for row in table.cells.above for cell in row)]))
    for unit, (size, pattern) in _UNITS.items():
        if not is_scaled and re.search(pattern, texts) and total * size < most:
            figures.assume(f"it says that it is in {unit}, so it counts {total * size:,.0f} people.")
            return size
    if np.isclose(total, (1, 100), rtol=0.02).any():
        raise figures.error(
            f"its people sum to {total:.3g}, so they are shares, and a projection needs numbers. {_ADVICE}"
        )
    is_large = (
        countries.is_known(country) and countries.identity(country) not in KNOWN["small"]["countries"].split()
    )
    has_fractions = not is_scaled and (figures.frame["value"].dropna() % 1 > 0).mean() > 0.5
    if countries.is_known(country) and has_fractions and total < (_SMALL if is_large else _SMALL / 1e3):
        figures.assume(
            f"its figures have decimals and are too small for {name}, so they are read as thousands."
        )
        return 1e3
    if total < _SMALL and (has_fractions or (is_large and total < _SMALL / 3)):
        raise figures.error(
            f"it counts only {total:,.0f} people{f' in {name}' * bool(name)}, so it may be in thousands. {_ADVICE}"
        )
    return 1
