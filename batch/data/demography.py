"""A scenario's age structure, life table and fertility series, from files."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, FIRST_MORTAL_AGE, YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.data.people import age_groups, read_sex
from kinweight.batch.data.roles import check_chosen
from kinweight.batch.data.table import Reading, Table
from kinweight.model.shared.declarations import Declared, integer, other
from kinweight.model.shared.errors import InputError, shown, unknown_name

log = logging.getLogger("kinweight")
_ROLES = {
    "age_structure": ("age", "male", "female", "population", "sex"),
    "life_table": ("age", "mx", "mx_male", "mx_female", "qx", "qx_male", "qx_female", "sex"),
    "fertility": ("tfr",),
}
_YEARS_OF_LIFE = AGES[-1] + YEARS_PER_STEP


class Demography(Declared):
    """The [demography] table of a scenario file."""

    age_structure: str = other("", "a path, in quotes", "People by age, for the scenario's start_year.")
    life_table: str = other("", "a path, in quotes", "Death rates (mx) or chances of death (qx) by age.")
    fertility: str = other("", "a path, in quotes", "The total fertility rate by year or period.")
    country: str = other("", "text, in quotes", "The country, in files that hold several.")
    life_table_year: int = integer(9999, 0, 9999, "Use the last life table that starts by this year.")
    columns: dict[str, str] = other({}, 'a table such as { age = "edad" }', "The names of columns.")


def demography_parameters(given: Mapping[str, Any], folder: Path, start_year: int) -> dict[str, Any]:
    """Life-course parameters from the files that `given` names, relative to `folder`."""
    files = Demography.checked(given, "field")
    check_chosen(files.columns, ["country", "year", *(role for roles in _ROLES.values() for role in roles)])
    tables = {
        kind: Table(folder / getattr(files, kind), ("country", "year", *roles), Reading(files.columns))
        for kind, roles in _ROLES.items()
        if getattr(files, kind)
    }
    if not tables:
        raise InputError("name at least one of age_structure, life_table and fertility.")
    for read in tables.values():
        for reason, count in read.counts.items():
            log.warning("%s: %d %s.", read.path, count, reason)
    parameters: dict[str, Any] = {}
    if table := tables.get("age_structure"):
        parameters["age_shares"] = _age_shares(table, files.country, start_year)
    survivors: dict[int, tuple[Floats, Floats]] = {}
    if table := tables.get("life_table"):
        survivors = _survivors_by_year(table, files.country)
        if files.life_table_year < min(survivors):
            raise table.error(
                f"it has no life table by {files.life_table_year}. The first is of {min(survivors)}."
            )
        women, men = survivors[max(year for year in survivors if year <= files.life_table_year)]
        parameters |= {"survival_women": _survival(women), "survival_men": _survival(men)}
    if table := tables.get("fertility"):
        parameters["total_fertility"] = _net_fertility(table, files.country, survivors)
    return parameters


def _rows(table: Table, country: str, **columns: "pd.Series[float]") -> pd.DataFrame:
    """The country's rows, complete and not negative, with `year` (0 if there is none)."""
    frame = pd.DataFrame(
        {"year": table.numbers("year", range_end=1) if table.has("year") else 0, **columns}, table.rows
    )
    if table.has("country"):
        countries = table.words("country")
        if countries.isna().any():
            raise table.error("the country is missing.", countries.index[countries.isna()][0])
        known = [name.upper() if len(name) <= 3 else name.title() for name in countries.unique()]
        if country and country.strip().lower() not in countries.to_numpy():
            raise table.error(unknown_name("country", country, known[:300]))
        if not country and len(known) > 1:
            some = " and ".join(map(shown, known[:2]))
            raise table.error(f"it holds {len(known)} countries, such as {some}. Choose one with country.")
        frame = frame[countries == country.strip().lower()] if country else frame
    for name, column in frame.items():
        if len(bad := column.index[~column.between(0, 1e15)]):
            raise table.error(f"the value for {name} is missing, negative or too large.", bad[0])
    keys = [name for name in ("year", "age", "sex") if name in frame]
    if len(repeated := frame.index[frame.duplicated(keys)]):
        raise table.error(f"an earlier row has the same {' and '.join(keys)}.", repeated[0])
    return frame


def _by_age(table: Table) -> dict[str, "pd.Series[float]"]:
    return {"age": table.numbers("age", range_end=1)} | (
        {"sex": read_sex(table, "sex")} if table.has("sex") else {}
    )


def _check_ages(table: Table, ages: "pd.Series[float]", oldest_needed: int) -> None:
    """Every group must start a row; and single years must be whole, or people would go missing unseen."""
    present, top = set(ages), int(max(ages.max(), oldest_needed))
    single_years = bool(present - {1, *range(0, top + 1, YEARS_PER_STEP)})
    for age in range(0, top + 1, 1 if single_years else YEARS_PER_STEP):
        if age not in present:
            raise table.error(
                f"age {age} is missing. Give single years or five-year groups, from 0 to at least {oldest_needed}."
            )


def _age_shares(table: Table, country: str, year: int) -> dict[int, float]:
    people = (
        table.numbers("male") + table.numbers("female")
        if table.has("male", "female")
        else table.numbers("population")
    )
    frame = _rows(table, country, **_by_age(table), people=people)
    years = frame["year"].unique()
    nearest = years[np.abs(years - year).argmin()]
    if table.has("year") and abs(nearest - year) >= YEARS_PER_STEP:
        raise table.error(f"it has no population near start_year {year}. The nearest is of {nearest:.0f}.")
    if table.has("year") and nearest != year:
        log.warning("%s has no %d, so the age structure is that of %d.", table.path, year, nearest)
    frame = frame[frame["year"] == nearest]
    for _, of_sex in frame.groupby("sex") if "sex" in frame else [(0, frame)]:
        _check_ages(table, of_sex["age"], 60)
    groups = age_groups(frame["age"])
    return {age: float(frame["people"][groups == age].sum()) for age in AGES}


def _survivors_by_year(table: Table, country: str) -> dict[int, tuple[Floats, Floats]]:
    """For each period, the shares of women and of men alive at each exact age from 0 to 100."""
    kind = "qx" if table.has("qx") or table.has("qx_male", "qx_female") else "mx"
    kind = "mx" if table.has("mx") or table.has("mx_male", "mx_female") else kind
    wide = table.has(f"{kind}_female", f"{kind}_male")
    rates = {sex: table.numbers(f"{kind}_{sex}" if wide else kind) for sex in ("female", "male")}
    found = {}
    frame = _rows(table, country, **_by_age(table), **rates)
    for year in frame["year"].unique():
        period = frame[frame["year"] == year]
        curves = []
        for code, sex in ((1, "female"), (0, "male")):
            rows = (period[period["sex"] == code] if "sex" in period else period).sort_values("age")
            if rows.empty:
                raise table.error(f"it has no rows for {sex}s.")
            _check_ages(table, rows["age"], 80)
            if rows[sex].max() > (1 if kind == "qx" else 3):
                raise table.error(
                    f"{kind} is {rows[sex].max():g}. Give it per person, not per thousand.",
                    rows[sex].idxmax(),
                )
            curves.append(_survivors(rows["age"].to_numpy(), rows[sex].to_numpy(), kind))
        found[int(year)] = curves[0], curves[1]
    return found


def _survivors(ages: Floats, values: Floats, kind: str) -> Floats:
    """The share alive at each exact age. Within a group, the hazard rises at the pace of the groups around it."""
    widths, values = np.diff(ages), values[:-1]
    rise = np.clip(
        np.gradient(np.log(np.maximum(values / (widths if kind == "qx" else 1), 1e-12)), ages[:-1]), 0, 0.15
    )
    if kind == "mx":
        # Greville's estimate of the years lived in the group by those who die in it.
        lived = np.maximum(widths / 2 - widths**2 / 12 * (values - rise), 0)
        values = widths * values / (1 + (widths - lived) * values)
    hazards: list[float] = []
    for width, chance, pace in zip(widths, values, rise, strict=True):
        shape = np.exp(pace * np.arange(width))
        hazards += list(-np.log1p(-min(chance, 1 - 1e-12)) * shape / shape.sum())
    # The last group is open, so the hazard before it carries on.
    hazards += list(hazards[-1] * np.exp(rise[-1] * np.arange(1, _YEARS_OF_LIFE)))
    return np.asarray(np.exp(-np.cumsum([0, *hazards[:_YEARS_OF_LIFE]])))


def _survival(survivors: Floats) -> dict[int, float]:
    """L(x + 5) / L(x), where L is the years lived in a five-year group."""
    lived = ((survivors[:-1] + survivors[1:]) / 2).reshape(-1, YEARS_PER_STEP).sum(axis=1)
    chances = (lived[1:] / np.maximum(lived[:-1], np.finfo(float).tiny)).tolist()
    return {
        age: round(chance, 6) for age, chance in zip(AGES, chances, strict=False) if age >= FIRST_MORTAL_AGE
    }


def _net_fertility(
    table: Table, country: str, survivors: dict[int, tuple[Floats, Floats]]
) -> dict[int, float]:
    """TFR times the chance of living to 30, keyed by the end of the period, when the model counts those births."""
    frame = _rows(table, country, tfr=table.numbers("tfr"), end=table.numbers("year", range_end=2))
    if (frame["end"] < frame["year"]).any():
        raise table.error("write a period in full, as 1950-1955.", (frame["end"] < frame["year"]).idxmax())
    if not survivors:
        log.warning(
            "With no life_table, fertility is not reduced for deaths before age 30, so growth is overstated."
        )
    years = sorted(survivors)
    to_thirty = [np.mean([curve[FIRST_MORTAL_AGE] for curve in survivors[year]]) for year in years]
    net = frame["tfr"] * (np.interp(frame["year"], years, to_thirty) if years else 1)
    return dict(zip(frame["end"].astype(int).tolist(), net.round(4).tolist(), strict=True))
