"""How a file is understood, by the same readers that a fit or a scenario would use."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE
from kinweight.agents.bmi import OBESITY_CUTOFF
from kinweight.batch.data.demography import life_tables, sources
from kinweight.batch.data.demography.units import people_in_a_unit
from kinweight.batch.data.reading.publishers import BOTH, FEMALE, KNOWN, MALE, words_in
from kinweight.batch.data.reading.table import Reading, Table, some_of
from kinweight.batch.data.statistics import tidy
from kinweight.batch.data.statistics.diseases import read_disease_prevalence
from kinweight.batch.data.statistics.headings import KEYS, find_figures, measure_mentioned
from kinweight.batch.data.statistics.long_form import Statistics, read_figures
from kinweight.batch.data.statistics.prevalence import MEASURES as OBESITY_MEASURES
from kinweight.batch.data.statistics.prevalence import read_prevalence
from kinweight.batch.data.surveys.people import has_people
from kinweight.batch.fitting.evidence.respondents import read_survey
from kinweight.model.shared.errors import InputError, assume, check_names, shown, within

_RECENT = 2020
_DEMOGRAPHY = {
    "age_structure": "a population by age",
    "life_table": "a life table",
    "fertility": "a table of fertility",
}
_SEXES = {FEMALE: "female", MALE: "male", BOTH: "both"}
_UNITS = {
    "population": "people", "mx": "deaths for each person and year", "qx": "chances of death", "lx": "survivors",
    "tfr": "children for each woman", "asfr": "births for each woman and year, or for each 1,000", "srb": "boys "
    "for each girl",
}  # fmt: skip


@dataclass(frozen=True)
class Understanding:
    kind: str
    lines: list[str]
    """Its header, columns, units and rows, and a figure by which to judge the whole."""
    values: pd.DataFrame


def understand(path: Path, reading: Reading, country: str = "", kind: str | None = None) -> Understanding:
    """Without a `kind`, it is the first that the file's own words name."""
    readers: dict[str, Callable[[Path, Reading, str], Understanding]] = {
        "survey": _survey, "obesity": _obesity, "diseases": _diseases,
        **{name: partial(_demography, name) for name in sources.MEASURES},
    }  # fmt: skip
    if kind := (kind or _kind_of(path, reading)).replace("-", "_"):
        check_names("kind of file", [kind], readers)
        return readers[kind](path, reading, country)
    guess = f"{path} does not say what it holds, so it is taken as people by age (--as names another kind)"
    with within(guess):
        found = _demography("age_structure", path, reading, country)
    assume(f"{guess}.")
    return found


def _survey(path: Path, reading: Reading, country: str) -> Understanding:
    survey, people = read_survey(path, reading, None, [], country)
    adults = people[people["age"] >= ADULT_AGE]
    share = np.average(adults["bmi"] >= OBESITY_CUTOFF, weights=adults["weight"])
    lines = [
        *survey.headers,
        *survey.account(),
        "Units: years of age, and BMI in kg/m2",
        f"Obesity among its adults: {share:.1%}",
    ]
    values = people[[name for name in ("year", "age", "bmi", "weight", "level") if name in people]]
    return Understanding(
        "a survey, with a row for each person", lines, values.assign(sex=people["female"].map(_SEXES))
    )


def _obesity(path: Path, reading: Reading, country: str) -> Understanding:
    found = read_prevalence([path], country, reading)
    lines = [*_layout(found.figures), "Units: shares from 0 to 1", f"Rows used: {len(found.table):,}"]
    return Understanding("a table of obesity", lines, _tidied(found.table))


def _diseases(path: Path, reading: Reading, country: str) -> Understanding:
    found = read_disease_prevalence(path, list(KNOWN["diseases"]), country, reading)
    columns = {
        f"{name}, {sex}": curve for name, each in found.items() for sex, curve in each["prevalence"].items()
    }
    values = pd.DataFrame(columns).rename_axis("age").reset_index()
    return Understanding(
        "the prevalence of diseases", ["Units: shares from 0 to 1"], values[values["age"] >= ADULT_AGE]
    )


def _demography(kind: str, path: Path, reading: Reading, country: str) -> Understanding:
    figures = read_figures([path], sources.MEASURES[kind], country, reading)
    years = sources.years_of(figures)
    year = years[np.abs(years - _RECENT).argmin()]
    when = f" in {year:.0f}" * bool(year)
    if kind == "age_structure":
        people = sources.people_by_age(figures, year).sum()
        try:
            whole = f"People{when}: {people * people_in_a_unit(figures, people, country):,.0f}"
        except InputError as error:
            whole = f"It can give an age structure, but no projection: {error}"
    elif kind == "life_table":
        women, men = (
            life_tables.years_lived(each).sum()
            for each in life_tables.survivors_by_sex(figures, sources.of_year(figures, year))
        )
        whole = f"Life expectancy{when}: {women:.1f} for women and {men:.1f} for men"
    else:
        totals = sources.total_fertility(figures)
        nearest = totals.iloc[int((totals["year"] - _RECENT).abs().argmin())]
        whole = f"Children for each woman in {nearest['year']:.0f}: {nearest['value']:.2f}"
    rows = figures.frame.dropna(subset="value")
    units = ", ".join(f"{measure} as {_UNITS[measure]}" for measure in rows["measure"].unique())
    lines = [
        *_layout(figures),
        f"Units: {units}",
        f"Rows used: {len(rows.drop_duplicates(['table', 'row'])):,}",
        whole,
    ]
    return Understanding(
        _DEMOGRAPHY[kind], lines, _tidied(rows[["measure", "year", "sex", "age", "last", "value"]])
    )


def _layout(figures: Statistics) -> list[str]:
    lines = []
    for number, table in enumerate(figures.tables[:1]):
        keys = [f"{role} from {shown(table.name_of(role))}" for role in table.cells.positions if role in KEYS]
        used = [table.header[k] for k in figures.frame["column"][figures.frame["table"] == number].unique()]
        lines += [table.where_header_is(), f"Columns: {', '.join([*keys, f'figures from {some_of(used)}'])}"]
    return lines + [f"{len(figures.tables) - 1} more sheets are read alike."] * (len(figures.tables) > 1)


def _tidied(rows: pd.DataFrame) -> pd.DataFrame:
    def ages(first: float, last: float) -> str:
        return (
            "all"
            if not np.isfinite(first)
            else f"{first:g}" + ("" if np.isnan(last) else "+" if np.isinf(last) else f"-{last:g}")
        )

    named = rows.assign(
        age=list(map(ages, rows["age"], rows["last"])), sex=rows["sex"].map(_SEXES).fillna("not given")
    )
    return named.astype({"year": "Int64"}).drop(columns="last")


def _kind_of(path: Path, reading: Reading) -> str:
    if has_people(path, reading):
        return "survey"
    kinds = {"obesity": OBESITY_MEASURES, **dict(reversed(sources.MEASURES.items()))}
    every = [measure for measures in kinds.values() for measure in measures]
    table = Table.each_sheet(path, partial(find_figures, measures=every, chosen=reading.columns), reading)[0]
    described = [word for words in tidy.describing(table).values() for word in words.unique()]
    titles = [part for row in table.cells.above for cell in row for part in cell.split(", ")]
    for texts in (
        list(reading.columns),
        table.header,
        described,
        [*titles, *words_in(path.stem), path.stem[-4:]],
    ):
        named = {measure_mentioned(each, every) for text in texts for each in (text, *words_in(text)[:1])}
        if (
            any(re.search("diabetes|stroke|heart disease", text.lower()) for text in texts)
            and "obes" not in " ".join(texts).lower()
        ):
            return "diseases"
        if found := [kind for kind, measures in kinds.items() if named & set(measures)]:
            return "life_table" if "life_table" in found else found[0]
    return ""
