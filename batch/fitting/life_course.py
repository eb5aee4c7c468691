"""Turn surveys, or a published table of prevalence, into a life-course scenario."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from kinweight.agents.ages import AGES
from kinweight.agents.classes import GROUPS
from kinweight.batch.data.demography import sources as demographic
from kinweight.batch.data.reading import of_country
from kinweight.batch.data.reading.column_roles import NOT_USED
from kinweight.batch.data.reading.countries import everyday_name
from kinweight.batch.data.reading.table import MissingColumnError, Reading
from kinweight.batch.data.statistics import prevalence
from kinweight.batch.data.surveys.people import BODY_ROLES, Paths, has_people, listed
from kinweight.batch.fitting.bmi.by_age import age_shares, covered_ages
from kinweight.batch.fitting.evidence.common_form import Evidence
from kinweight.batch.fitting.evidence.from_surveys import survey_evidence
from kinweight.batch.fitting.evidence.from_tables import table_evidence
from kinweight.batch.fitting.evidence.respondents import (
    BY_EDUCATION,
    EDUCATED_BY,
    OPTIONAL_ROLES,
    read_survey,
)
from kinweight.batch.fitting.evidence.sampling_error import has_clusters
from kinweight.batch.fitting.result import assumptions, checks
from kinweight.batch.fitting.result.scenario import Assembly, Options, assemble
from kinweight.batch.fitting.trend.backtests import rolling_backtest
from kinweight.batch.fitting.trend.environment import Trend
from kinweight.batch.fitting.trend.forecast import DEFAULT_HALF_LIFE
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.demography.default_tables import STATIONARY_SHARES
from kinweight.model.shared.errors import AssumptionWarning, InputError, assume

_NO_CHILDREN = (
    "There are no data on children. They differ from those of the United States as much as the adults do."
)


@dataclass(frozen=True)
class SurveyFit:
    """A fitted scenario, and the evidence on it. Tables hold shares from 0 to 1."""

    scenario: Scenario
    checks: pd.DataFrame
    """The data against the scenario in the same year. Several surveys are checked by the last."""
    backtest: pd.DataFrame | None
    """The last survey against a fit to the earlier ones, no change and a straight line. It needs three years."""
    trend: Trend | None
    fitted: list[str]
    assumed: list[str]
    account: list[str]
    """What was read, and every row that was dropped."""
    people: pd.DataFrame
    """Empty for a published table."""
    rolling_backtest: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Adults' obesity in each year, as predicted from each earlier year in those three ways."""
    forecast: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Adults' obesity by year and sex at the data's mix of ages, with 95% prediction intervals."""
    doubt: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By year, each source's share of the variance of the forecast."""


def fit_survey(
    paths: Paths,
    reading: Reading | None = None,
    *,
    start_year: int | None = None,
    country: str = "",
    half_life: float = DEFAULT_HALF_LIFE,
    demography: Mapping[str, Any] | None = None,
    household_heavy: bool = False,
    from_year: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> SurveyFit:
    """Fit BMI by age and sex, the classes, and with several years the trend.

    Args:
        paths: One or more tables with a row for each person.
        reading: The names of columns, missing codes and units, where they are not the usual ones.
        start_year: The year of a survey that has no year column.
        country: The one to keep, of a survey that has several. By default that of the `demography`.
        half_life: The years in which the pace of the trend halves.
        demography: The fields of a scenario's [demography] table.
        household_heavy: Give most of the inherited variance to the household, as the manuscript does.
        from_year: Start the run in this year of the past, and follow the data from there.
        parameters: Your own values, such as tables of classes. The trend is what remains after their effects.
    """
    with _assumptions() as said:
        reading, files = _shared_out(
            reading or Reading(), demography, ("age", "id", *BODY_ROLES, *OPTIONAL_ROLES, *of_country.ROLES)
        )
        tables = files.read(Path(), reading.columns, bool(reading.where)) if demography else {}
        elsewhere = [
            role for role, name in reading.columns.items() if any(t.has_column(name) for t in tables.values())
        ]
        survey, people = read_survey(paths, reading, start_year, elsewhere, country or files.country)
        options, evidence = (
            Options(half_life, household_heavy, files, tables, from_year, parameters or {}),
            survey_evidence(people),
        )
        last, earlier = (
            people[kept]
            for kept in (people["year"] == evidence.last_year, people["year"] < evidence.last_year)
        )
        if evidence.children is None:
            assume(_NO_CHILDREN)
        assembly = assemble(evidence, options, "Fitted to a survey", age_shares(last))
    backtest = None
    if earlier["year"].nunique() > 1:
        before = assemble(
            replace(survey_evidence(earlier), classes=None),
            replace(options, files=demographic.Demography(), tables={}, from_year=None, parameters={}),
            "",
            STATIONARY_SHARES,
        )
        backtest = checks.last_survey_backtest(last, earlier, before.scenario)
    ages = covered_ages(people)
    fitted = [
        f"The median, spread and skew of BMI at ages {ages[0]} to {ages[-1] + 4}"
        + ", by sex" * (people["female"].nunique() > 1)
        + "."
    ]
    if ages[-1] < AGES[-1]:
        said.append("Older people have the BMI of the oldest who were surveyed.")
    if evidence.classes:
        fitted.append(
            f"The classes ({', '.join(evidence.classes.names)}) from education, by {people.attrs[BY_EDUCATION]}: "
            "their sizes by year of birth, and their BMI."
        )
        said.append(
            f"People under {EDUCATED_BY} differ by class as the youngest adults do, "
            "in proportion to their spread of BMI."
        )
    elif evidence.upper_share is None:
        said.append(
            "BMI does not differ by class: there is no column of class, education or income with two groups."
        )
    else:
        split = "the class column" if "class" in survey.frame else "income split at its median"
        fitted.append(f"The gap in BMI between the classes, with {split}.")
        said.append(
            "The gap in BMI between the classes is a direct effect of class, which households do not pass on."
        )
    design = (
        "its strata and clusters"
        if has_clusters(last)
        else f"its {'weights' if 'survey_weight' in survey.frame else 'size'}; no full column of psu was found"
    )
    fitted.append(f"The sampling error of the survey, from {design}.")
    names = evidence.classes.names if evidence.classes else GROUPS[1:]
    table = checks.check_table(
        last, names, simulated=checks.simulated_people(assembly.scenario, evidence.last_year)
    )
    return replace(
        _fit(assembly, evidence, options, table, fitted, said, survey.account()),
        backtest=backtest,
        people=people,
    )


def fit_prevalence(
    paths: Paths,
    reading: Reading | None = None,
    *,
    country: str = "",
    half_life: float = DEFAULT_HALF_LIFE,
    demography: Mapping[str, Any] | None = None,
    household_heavy: bool = False,
    from_year: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> SurveyFit:
    """Fit a published table of obesity by year: by sex and age if it has them, with any other cut-offs.

    The arguments are those of `fit_survey`.
    """
    with _assumptions() as said:
        demography = demography and {"country": country, **demography}
        reading, files = _shared_out(reading or Reading(), demography, prevalence.ROLES)
        country = country or files.country
        published = prevalence.read_prevalence(listed(paths), country, reading)
        options = Options(
            half_life,
            household_heavy,
            files,
            files.read(Path(), reading.columns, bool(reading.where)) if demography else {},
            from_year,
            parameters or {},
        )
        crude_mix = None
        if published.is_crude and (population := options.tables.get("age_structure")):
            years = demographic.years_of(population)
            people = demographic.people_by_age(
                population, years[abs(years - published.table["year"].max()).argmin()]
            )
            crude_mix = dict(zip(AGES, people.sum(axis=0).tolist(), strict=True))
        evidence, assumed = table_evidence(published, crude_mix)
        for line in assumed + [_NO_CHILDREN] * (evidence.children is None):
            assume(line)
        assembly = assemble(
            evidence, options, everyday_name(country) or "Fitted to a table", STATIONARY_SHARES
        )
    said.append(
        "The forecast is of the published series: the intervals leave out the publisher's own doubt about its level."
    )
    said.append("BMI does not differ by class.")
    measures = [name.replace("_", " ") for name in prevalence.MEASURES if name in published.table]
    account = [f"{table.path}: {', '.join(measures)}" for table in published.figures.tables] + [
        f"{len(published.table):,} rows used"
    ]
    fitted = [f"BMI that gives the table's obesity in {evidence.last_year}."]
    return _fit(assembly, evidence, options, checks.observed_table(assembly.scenario), fitted, said, account)


def fit_any(
    paths: Paths, reading: Reading, *, start_year: int | None = None, country: str = "", **options: Any
) -> SurveyFit:
    """Fit a survey; or if the file has no BMI and does have figures of obesity, a published table."""
    no_survey: InputError | None = None
    if not set(prevalence.MEASURES) & {
        role.removesuffix("_male").removesuffix("_female") for role in reading.columns
    }:
        try:
            return fit_survey(paths, reading, start_year=start_year, country=country, **options)
        except InputError as error:
            if not isinstance(error, MissingColumnError) and any(
                has_people(path, reading) for path in listed(paths)
            ):
                raise
            no_survey = error
    of_tables = {*prevalence.ROLES, *demographic.ROLES}
    named = {role: name for role, name in reading.columns.items() if role in of_tables or name != NOT_USED}
    if no_survey and not named.keys() <= of_tables:
        raise no_survey
    try:
        found = fit_prevalence(paths, replace(reading, columns=named), country=country, **options)
    except MissingColumnError as error:
        raise no_survey or error from None
    if start_year is not None:
        raise InputError("a table of prevalence has its own years, so --start-year cannot be given.")
    return found


def _fit(
    assembly: Assembly,
    evidence: Evidence,
    options: Options,
    table: pd.DataFrame,
    fitted: list[str],
    assumed: list[str],
    account: list[str],
) -> SurveyFit:
    trend_fitted, trend_assumed = assumptions.about_the_trend(evidence, assembly)
    assumed = [*dict.fromkeys(assumed), *trend_assumed, *assumptions.about_the_model(assembly, options)]
    return SurveyFit(
        replace(assembly.scenario, assumptions=assumed), table, None, assembly.trend, fitted + trend_fitted,
        assumed, account,
        pd.DataFrame(), rolling_backtest(evidence.adults.series, options.half_life),
        assembly.adults.prediction(), assumptions.sources_of_doubt(assembly),
    )  # fmt: skip


@contextlib.contextmanager
def _assumptions() -> Iterator[list[str]]:
    """Collect what is assumed inside, for the report, and then warn of it as usual."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AssumptionWarning)
        yield said
    for warning in {str(each.message): each for each in caught}.values():
        said += [str(warning.message)] * (warning.category is AssumptionWarning)
        warnings.warn(warning.message, stacklevel=4)


def _shared_out(
    reading: Reading, demography: Mapping[str, Any] | None, roles: Iterable[str]
) -> tuple[Reading, demographic.Demography]:
    """The names and factors that concern the `roles`, and the demographic tables with those that concern them."""
    own = set(roles)
    reading.check_roles([*own, *(demographic.ROLES if demography else ())])
    if not demography:
        return reading, demographic.Demography()
    files = demographic.Demography.checked(demography, "field")
    columns = {
        role: name
        for role, name in reading.columns.items()
        if role in demographic.ROLES and (role not in own or name != NOT_USED)
    }
    scale = {role: factor for role, factor in reading.scale.items() if role not in own}
    survey = replace(
        reading,
        columns={role: name for role, name in reading.columns.items() if role in own},
        scale={role: factor for role, factor in reading.scale.items() if role in own},
    )
    return survey, files.replaced(
        columns=columns | files.columns, scale=scale | files.scale, where={**reading.where, **files.where}
    )
