"""What the columns of a table of people mean: each role as numbers in Kinweight's own units."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.data.reading import missing_codes
from kinweight.batch.data.reading.publishers import FEMALE, MALE, is_no_answer, meanings, words_in
from kinweight.batch.data.reading.spans import age_span, year_span
from kinweight.batch.data.reading.table import Table
from kinweight.model.life_course.demography.default_tables import STATIONARY_SHARES
from kinweight.model.shared.errors import shown

UNITS = {
    "height": {"cm": 0.01, "m": 1.0, "in": 0.0254, "inches": 0.0254},
    "body_weight": {"kg": 1.0, "lb": 0.45359237, "lbs": 0.45359237, "pounds": 0.45359237},
}
# In kg/m2, m and kg. Outside them, codes such as 999 could cancel into a plausible BMI.
_POSSIBLE = {"bmi": (10, 90), "height": (0.4, 2.4), "body_weight": (2, 400)}
_SEX_CODES = {"1": MALE, "2": FEMALE}
_PREGNANCY_CODES = {"1": 1.0, "0": 0.0, "2": 0.0, "3": 0.0, "7": np.nan, "8": np.nan, "9": np.nan}
_CLASSES = {"lower": 0.0, "low": 0.0, "manual": 0.0, "upper": 1.0, "high": 1.0, "non": 1.0}
_AS_WORDS = ("id", "family", "ethnicity", "stratum", "psu")
_GOLDEN = (5**0.5 - 1) / 2


def read_role(table: Table, role: str) -> "pd.Series[Any]":
    """Sex is 1 for female and 0 for male."""
    table.require_single(role)
    if role in ("sex", "child_sex"):
        return _sex(table, role)
    if role == "pregnant":
        allowed = "1 or yes when pregnant; 0, 2, 3 or no otherwise"
        return _coded(table, role, meanings(yes=1.0, no=0.0), _PREGNANCY_CODES, allowed)
    if role == "class":
        allowed = "lower or upper, or 0 or 1. Name a graded column as income=COLUMN instead"
        return _coded(table, role, _CLASSES, {"0": 0.0, "1": 1.0}, allowed)
    if role in _AS_WORDS or (
        role == "education" and table.words(role).dropna().str.contains("[a-z]{3}").any()
    ):
        words = table.words(role)
        return words.mask(
            words.isin([w for w in words.dropna().unique() if role == "education" and is_no_answer(w)])
        )
    if role == "year":
        return _year(table)
    if role == "age":
        return _age(table)
    if role.endswith("bmi"):
        return _measured(table, role, 1)
    return _graded(table, role) if role == "income" else table.numbers(role)


def bmi_from_measurements(table: Table) -> "pd.Series[float]":
    height, mass = (_measured(table, role, unit_of(table, role)) for role in UNITS)
    possible = height.between(*_POSSIBLE["height"]) & mass.between(*_POSSIBLE["body_weight"])
    return (mass / height**2).where(possible | height.isna() | mass.isna(), -1)


def unit_in_name(table: Table, role: str) -> str | None:
    words = re.findall("[a-z]+", table.name_of(role).lower())[:0:-1]
    return table.known(role).unit or next((word for word in words if word in UNITS[role]), None)


def stated_unit(table: Table, role: str) -> str | None:
    return table.reading.height_unit if role == "height" else table.reading.weight_unit


def unit_of(table: Table, role: str) -> float:
    name, units, stated, in_name = (
        table.name_of(role),
        UNITS[role],
        stated_unit(table, role),
        unit_in_name(table, role),
    )
    option = "--height-unit" if role == "height" else "--weight-unit"
    if (stated or in_name) not in units:
        raise table.error(
            f"the unit of {shown(name)} is not known. Give {option} as one of {', '.join(units)}."
        )
    if stated and in_name and units[stated] != units[in_name] and role not in table.reading.scale:
        raise table.error(f"{option} is {stated}, but the column is called {shown(name)}.")
    return units[stated or in_name or ""]


def _measured(table: Table, role: str, unit: float) -> "pd.Series[float]":
    """0 means "not measured", and so does a filler."""
    table.require_single(role)
    values, name = table.numbers(role), table.name_of(role)
    values = values.mask(values.abs() < 1e-30)
    low, high = _POSSIBLE["bmi" if role.endswith("bmi") else role]
    typical = unit * values[values > 0].median()
    divisor = 1.0
    # Copies of a survey differ in whether they have put the decimal point back, so the values decide.
    if typical > high and role not in table.reading.scale:
        divisor = table.known(role).implied
        if divisor == 1 and role.endswith("bmi"):
            divisor = next((each for each in (10, 100) if 15 < typical / each < 45), 1)
            if divisor > 1:
                table.assume(
                    f"{name} is about {typical:,.0f}, so it is divided by {divisor}. --scale {role}=FACTOR sets that."
                )
    for filler in missing_codes.fillers(np.asarray(values, dtype=np.float64)):
        if low <= filler * unit / divisor <= high:
            count = int((values == filler).sum())
            table.assume(
                f"{name} is {filler:g} in {count:,} rows, which is taken as a code for not measured."
            )
        values = values.mask(values == filler)
    return values * unit / divisor


def _graded(table: Table, role: str) -> "pd.Series[float]":
    """A number, or a band such as 25000-34999, which is ranked by its start."""

    def band(text: str) -> tuple[float, float] | None:
        amounts = re.findall(r"\d[\d,]*", text)
        if (
            not amounts
            or len(amounts) > 2
            or not re.search(r"\d\s*(-|\u2013|to)\s*\D?\d|[a-z]{4}|[+<>]", text)
        ):
            return None
        return (0.0 if re.search("under|less|below|<", text) else float(amounts[0].replace(",", ""))), np.inf

    spans = (
        pd.DataFrame({"first": table.numbers(role), "last": np.nan})
        if table.cells.labels.get(role)
        else table.spans(role, band)
    )
    values = spans["first"]
    if spans["last"].notna().any():
        return values
    if strays := missing_codes.stray_top_codes(np.asarray(values, dtype=np.float64)):
        listed = " and ".join(f"{code:.10g}" for code in strays)
        table.assume(
            f"{table.name_of(role)} has {listed} far above its other values, taken as codes for no answer."
        )
    return values.mask(values.isin(strays))


def _age(table: Table) -> "pd.Series[float]":
    """People in a band are spread over it: evenly, or in an open one as the old thin out."""
    spans = table.spans("age", age_span)
    ages = spans["first"].where(np.isfinite(spans["first"]))
    banded = spans[(spans["last"] > spans["first"]) & ages.notna()]
    wide = []
    for (first, last), rows in banded.groupby(["first", "last"]):
        assert isinstance(first, float)
        assert isinstance(last, float)
        years = np.arange(first, max(first, min(last, AGES[-1] + YEARS_PER_STEP - 1)) + 1)
        weights = (
            np.interp(years, AGES, list(STATIONARY_SHARES.values()))
            if last == np.inf
            else np.ones(len(years))
        )
        # Steps of the golden ratio fill the band evenly, in whatever order the rows stand.
        places = (0.5 + _GOLDEN * np.arange(len(rows))) % 1
        ages.loc[rows.index] = years[np.searchsorted(weights.cumsum() / weights.sum(), places)]
        if first // YEARS_PER_STEP != years[-1] // YEARS_PER_STEP:
            wide.append(f"{first:g}+" if last == np.inf else f"{first:g}-{last:g}")
    if wide:
        table.assume(
            f"ages are in bands ({', '.join(wide[:3])}{', ...' * (len(wide) > 3)}), so people are spread over each."
        )
    return ages


def _year(table: Table) -> "pd.Series[float]":
    years, known = table.spans("year", year_span)["first"], table.known("year")
    return years.replace({float(code): float(year) for code, year in known.years.items()})


def _sex(table: Table, role: str) -> "pd.Series[float]":
    words = meanings(female=FEMALE, male=MALE)
    if {"h", "m"} <= (seen := set(table.words(role).dropna().unique())) and "f" not in seen:
        words = words | {"m": FEMALE}  # Hombre and mujer.
    return _coded(table, role, words, _SEX_CODES, "female or male, F or M, or 1 for male and 2 for female")


def _coded(
    table: Table, role: str, words: Mapping[str, float], usual_codes: Mapping[str, float], allowed: str
) -> "pd.Series[float]":
    """A label that is understood decides; failing that, the code. Anything else is an error."""
    raw = table.words(role, labelled=False)
    labels = table.words(role).groupby(raw, sort=False).first()
    found: dict[Any, float] = {}
    for code, label in labels.items():
        parts = words_in(missing_codes.unnumbered(str(label)))
        said = [words[word] for word in parts if word in words and (len(word) > 1 or len(parts) == 1)]
        if pd.isna(label) or (not said and is_no_answer(label)):
            found[code] = np.nan
        elif said:
            found[code] = said[0]
    understood = {code: value for code, value in found.items() if not np.isnan(value)}
    for code in (code for code in labels.index if code not in found):
        if len(set(understood.values())) == 2 and (
            labels[code] != code or re.match("other|divers|non.?bin|x$", code)
        ):
            found[code] = np.nan
        elif len(understood) == 1 and labels[code] != code and len(labels) - len(found) == 1:
            found[code] = 1 - next(iter(understood.values()))
        elif code in usual_codes:
            found[code] = usual_codes[code]
            if labels[code] != code and not np.isnan(found[code]):
                table.assume(
                    f"{table.name_of(role)} = {code} ({shown(labels[code])}) is read by its code: {allowed}."
                )
        else:
            row = raw.index[raw == code][0]
            raise table.error(f"{table.name_of(role)} is {shown(labels[code])}. Allowed: {allowed}.", row)
    return raw.map(found).astype(float)
