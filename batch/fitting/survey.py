"""Turn survey microdata into a life-course scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, AGES, YEARS_PER_STEP
from kinweight.batch.data.countries import everyday_name
from kinweight.batch.data.demography import ROLES, Demography
from kinweight.batch.data.demography_parameters import parameters_from
from kinweight.batch.data.people import BODY_ROLES, Paths, age_groups, listed, read_people, suggested_column
from kinweight.batch.data.roles import NOT_USED
from kinweight.batch.data.table import Reading
from kinweight.batch.fitting.checks import check_table, simulated_people
from kinweight.batch.fitting.curves import age_shares, by_sex, combined, covered_ages, fit_curves
from kinweight.batch.fitting.trend import DEFAULT_HALF_LIFE, Trend, fit_trend
from kinweight.batch.running.scenarios import Scenario
from kinweight.model.shared.errors import InputError, assume, shown
from kinweight.model.shared.people import People

_FEWEST_ADULTS = 100
_UNDATED_START = 2020
_OPTIONAL = ("sex", "survey_weight", "year", "class", "income")
_RUN = {"population": 200_000, "steps": 10}


@dataclass(frozen=True)
class SurveyFit:
    """A fitted scenario, and the evidence on it. Tables hold shares from 0 to 1."""

    scenario: Scenario
    checks: pd.DataFrame
    """The last survey against the scenario's step 0."""
    backtest: pd.DataFrame | None
    """The last survey against a fit to the earlier ones, and against no change. It needs three years."""
    trend: Trend | None
    fitted: list[str]
    assumed: list[str]
    account: list[str]
    """What was read, and every row that was dropped."""
    people: pd.DataFrame


def fit_survey(
    paths: Paths,
    reading: Reading | None = None,
    *,
    start_year: int | None = None,
    half_life: float = DEFAULT_HALF_LIFE,
    demography: Mapping[str, Any] | None = None,
) -> SurveyFit:
    """Fit age curves, the class gap, and with several years the trend.

    Args:
        paths: One or more tables with a row for each person.
        reading: The names of columns, missing codes and units, where they are not the usual ones.
        start_year: The year of a survey that has no year column.
        half_life: The years in which the pace of the trend halves.
        demography: The fields of a scenario's [demography] table.
    """
    if not (isinstance(half_life, int | float) and 1 <= half_life <= 1000):
        raise InputError(f"the trend's half-life cannot be {shown(half_life)}. Allowed: 1 to 1000 years.")
    reading, files = _shared_out(reading or Reading(), demography or {})
    tables = files.read(Path(), reading.columns) if demography else {}
    elsewhere = [
        role for role, name in reading.columns.items() if any(t.has_column(name) for t in tables.values())
    ]
    survey = read_people(listed(paths), ("age", "bmi"), _OPTIONAL, reading, elsewhere, ["sex"])
    dated = "year" in survey.frame
    if dated and start_year is not None:
        if "year" in reading.columns:
            raise InputError("a column is named for the year, so start_year cannot be given too.")
        assume(
            f"The survey has a column of years, but a start year is given: all its rows are dated {start_year}."
        )
        survey.frame, dated = survey.frame.drop(columns="year"), False
    people = _prepared(survey, _UNDATED_START if start_year is None else start_year)
    years = sorted(people["year"].unique().tolist())
    last, earlier = people[people["year"] == years[-1]], people[people["year"] < years[-1]]
    scenario, trend = _scenario(people, half_life)
    if files.projection:
        first = years[-1] // YEARS_PER_STEP * YEARS_PER_STEP
        scenario = replace(
            scenario,
            parameters={
                **{k: v for k, v in scenario.parameters.items() if k != "age_shares"},
                "start_year": first,
            },
            name=everyday_name(files.country) or scenario.name,
        )
    if demography:
        scenario = scenario.with_parameters(
            **parameters_from(files, tables, scenario.parameters["start_year"], latest_life_table=False)
        )
    backtest = None
    if len(years) > 2:
        predicted = simulated_people(_scenario(earlier, half_life)[0], years[-1])
        backtest = check_table(last, trend=predicted, no_change=earlier[earlier["year"] == years[-2]])
    fitted, assumed = _statements(last, survey, trend, demography or {})
    if not dated and start_year is None:
        column = suggested_column(survey, "year") or "NAME"
        assumed.append(
            f"All rows are pooled and dated {_UNDATED_START}, as no year column was found. "
            f"Use --start-year YEAR, or --column year={column}."
        )
        assume(assumed[-1])
    checks = check_table(last, simulated=simulated_people(scenario, years[-1]))
    return SurveyFit(scenario, checks, backtest, trend, fitted, assumed, survey.account(), people)


def _shared_out(reading: Reading, demography: Mapping[str, Any]) -> tuple[Reading, Demography]:
    """The names and factors that concern the survey, and the demographic tables with those that concern them."""
    if not demography:
        return reading, Demography()
    own = {"age", "id", *BODY_ROLES, *_OPTIONAL}
    reading.check_roles([*own, *ROLES])
    files = Demography.checked(demography, "field")
    columns = {
        role: name
        for role, name in reading.columns.items()
        if role in ROLES and (role not in own or name != NOT_USED)
    }
    scale = {role: factor for role, factor in reading.scale.items() if role not in own}
    survey = replace(
        reading,
        columns={role: name for role, name in reading.columns.items() if role in own},
        scale={role: factor for role, factor in reading.scale.items() if role in own},
    )
    return survey, files.replaced(columns=columns | files.columns, scale=scale | files.scale)


def _prepared(survey: People, undated_year: int) -> pd.DataFrame:
    survey.need(*(role for role in ("age", "bmi", "survey_weight", "year") if role in survey.frame))
    _settle_sex(survey)
    survey.blank_implausible("class" if "class" in survey.frame else "income")
    survey.at_least(_FEWEST_ADULTS, "for a fit")
    frame = survey.frame
    people = frame[["age", "bmi"]].assign(
        group=age_groups(frame["age"]),
        year=frame["year"].astype(int) if "year" in frame else undated_year,
        female=frame.get("sex", np.nan),
        weight=frame.get("survey_weight", 1.0),
    )
    # Files may have weights on different scales, so each counts by its number of people.
    people["weight"] /= people.groupby([frame["source"], people["year"]])["weight"].transform("mean")
    if "class" in frame:
        people["upper"] = frame["class"]
    elif "income" in frame:
        people["upper"] = np.nan
        for _, part in people[frame["income"].notna()].groupby("year"):
            people.loc[part.index, "upper"] = _above_median(frame["income"][part.index], part["weight"])
    return people


def _settle_sex(survey: People) -> None:
    """Keep the column if each sex has enough adults for curves of its own, or if the survey is of one sex."""
    adults = survey.frame[survey.frame["age"] >= ADULT_AGE]
    counts = adults["sex"].value_counts() if "sex" in adults else pd.Series()
    if len(counts) == 1:
        own, other = ("women", "men") if counts.index[0] else ("men", "women")
        assume(f"The survey is of {own} only. BMI among {other} is assumed to be the same.")
        survey.frame = survey.frame.assign(sex=counts.index[0])
    elif len(counts) and counts.sum() > 0.8 * len(adults) and _enough_each_year(adults):
        survey.need("sex")
    else:
        reason = (
            "too few adults of one sex" if len(counts) else "no column for sex (--column sex=NAME names one)"
        )
        assume(f"The survey has {reason}, so women and men get the same BMI.")
        survey.frame = survey.frame.drop(columns="sex", errors="ignore")


def _enough_each_year(adults: pd.DataFrame) -> bool:
    return bool(
        pd.crosstab(adults["year"] if "year" in adults else 0 * adults["age"], adults["sex"]).min().min()
        >= _FEWEST_ADULTS
    )


def _above_median(income: "pd.Series[float]", weights: "pd.Series[float]") -> "pd.Series[float]":
    """Split as near the middle as ties allow."""
    below = weights.groupby(income).sum().cumsum() / weights.sum()
    return (income > float(below.index[np.abs(below.to_numpy() - 0.5).argmin()])).astype(float)


def _scenario(people: pd.DataFrame, half_life: float) -> tuple[Scenario, Trend | None]:
    year = int(people["year"].max())
    last = people[people["year"] == year]
    if (adults := int((last["group"] >= ADULT_AGE).sum())) < _FEWEST_ADULTS:
        codes = " If its ages are codes for groups, replace them with ages or bands such as 25-34." * (
            not adults
        )
        which = f" of {year}" if people["year"].nunique() > 1 else ""
        raise InputError(f"a fit needs {_FEWEST_ADULTS} adults; the survey{which} has {adults}.{codes}")
    parameters = {**_RUN, "start_year": year, **fit_curves(last), "age_shares": age_shares(last)}
    trend = fit_trend(people, half_life) if people["year"].nunique() > 1 else None
    if trend:
        sigma = parameters["sigma"]
        parameters |= combined(
            *(
                fit_trend(part, half_life).parameters(sigma.get(sex, sigma))
                for sex, part in by_sex(people).items()
            )
        )
    return Scenario(parameters, name="Fitted to a survey"), trend


def _statements(
    last: pd.DataFrame, survey: People, trend: Trend | None, files: Mapping[str, Any]
) -> tuple[list[str], list[str]]:
    ages = covered_ages(last)
    which = f"the survey of {trend.last_year}" if trend else "the survey"
    fitted = [
        f"The median, spread and skew of BMI at ages {ages[0]} to {ages[-1] + 4}, all sexes pooled, from {which}."
    ]
    assumed = [
        "How the spread divides among genes, household and chance. A survey cannot tell these apart, so they keep the "
        "default proportions: 4%, 41% and 55% of the variance. Any what-if about inheritance rests on this.",
        "A steady state: no fertility gap, no pull of peers, no gene-environment interaction and balanced mobility, so "
        "that without a trend the fitted distribution stays as it is. Changing these moves it.",
        "Differences by age are effects of age, not of birth cohort.",
    ]
    if ages[0] > 0 or ages[-1] < AGES[-1]:
        assumed.append(
            "Other ages: children get the default curves, and adults those of the nearest fitted age."
        )
    if "upper" in last and last["upper"].nunique() == 2:
        split = "the class column" if "class" in survey.frame else "income split at its median"
        fitted.append(f"The gap between the classes at each age, with {split}.")
        assumed.append("That gap is a direct effect of class, not something that households pass on.")
    else:
        assumed.append("No gap between the classes: there is no class or income column with two groups.")
    if "survey_weight" not in survey.frame:
        assumed.append("Everyone counts equally: no survey weight was used.")
    if trend:
        fitted.append(
            f"The trend among adults: median BMI {trend.median_slope:+.3f} a year, spread "
            f"{trend.log_spread_slope:+.2%} a year."
        )
        assumed.append(
            f"The trend goes on, at a pace that halves every {trend.half_life:g} years. It acts alike "
            "on all adults, and on "
            "children in proportion to their spread. No data can confirm this."
        )
    else:
        assumed.append(
            "No trend: there is one survey year, or no year column (name one with --column year=NAME)."
        )
    for name, default in (
        ("age_structure", "The age structure is the survey's, filled in where it lacks ages."),
        ("life_table", "Survival is that of the United States in 2015-2020."),
        ("fertility", "Fertility is at replacement."),
    ):
        assumed.append(
            f"The {name.replace('_', ' ')} comes from {', '.join(map(str, listed(files[name])))}."
            if files.get(name)
            else default
        )
    return fitted, assumed
