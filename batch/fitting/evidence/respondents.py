"""The people of a survey as a fit uses them."""

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, age_label
from kinweight.batch.data.reading.column_roles import NOT_USED
from kinweight.batch.data.reading.table import Reading
from kinweight.batch.data.surveys.education import levels_of_education
from kinweight.batch.data.surveys.people import (
    KNOWN_CLASS,
    Paths,
    age_groups,
    listed,
    read_people,
    suggested_column,
)
from kinweight.model.shared.errors import InputError, assume
from kinweight.model.shared.people import PLAUSIBLE, People

OPTIONAL_ROLES = ("sex", "survey_weight", "year", "class", "education", "income", "stratum", "psu")
_FEWEST_ADULTS = 100
# By age group, a median BMI far over that of any population of children.
_MOST_FOR_CHILDREN, _ENOUGH_CHILDREN = {0: 21, 5: 22, 10: 25.5}, 20
_UNDATED_START = 2020
# Younger people may not have finished their education.
EDUCATED_BY = 25
BY_EDUCATION = "classes_by_education"


def read_survey(
    paths: Paths, reading: Reading, start_year: int | None, elsewhere: list[str], country: str = ""
) -> tuple[People, pd.DataFrame]:
    """The account of the rows, and a table of age, group, bmi, female, year, weight, and any class and design."""
    survey = read_people(
        listed(paths),
        ("age", "bmi"),
        OPTIONAL_ROLES,
        reading,
        elsewhere,
        ("sex", "education", "stratum", "psu"),
        country,
    )
    if "year" in survey.frame and start_year is not None:
        if "year" in reading.columns and "year" not in elsewhere:
            raise InputError("a column is named for the year, so start_year cannot be given too.")
        assume(
            f"The survey has a column of years, but a start year is given: all its rows are dated {start_year}."
        )
        survey.frame = survey.frame.drop(columns="year")
    elif "year" not in survey.frame and start_year is None:
        assume(
            f"All rows are pooled and dated {_UNDATED_START}, as no year column was found. "
            f"Use --start-year YEAR, or --column year={suggested_column(survey, 'year') or 'NAME'}."
        )
    people = _prepared(survey, _UNDATED_START if start_year is None else start_year, reading).reset_index(
        drop=True
    )
    _check_children(people, survey)
    if (adults := int((people["group"] >= ADULT_AGE).sum())) < _FEWEST_ADULTS:
        codes = " If its ages are codes for groups, replace them with ages or bands such as 25-34." * (
            not adults
        )
        raise InputError(f"a fit needs {_FEWEST_ADULTS} adults; the survey has {adults}.{codes}")
    return survey, people


def _check_children(people: pd.DataFrame, survey: People) -> None:
    for group, most in _MOST_FOR_CHILDREN.items():
        young = people["bmi"][people["group"] == group]
        if len(young) >= _ENOUGH_CHILDREN and young.median() > most:
            raise InputError(
                f"{survey.first_file}: its children of {age_label(group)} have adults' BMI, with a median of "
                f"{young.median():.1f}. Its ages ({people['age'].min():g} to {people['age'].max():g}) are probably "
                "codes for groups. Replace them with ages, or with bands such as 25-34."
            )


def _prepared(survey: People, undated_year: int, reading: Reading) -> pd.DataFrame:
    survey.need(*(role for role in ("age", "bmi", "survey_weight", "year") if role in survey.frame))
    survey.at_least(_FEWEST_ADULTS, "for a fit")
    _settle_sex(survey)
    survey.blank_implausible(
        *["class" if "class" in survey.frame else "income"] * ("education" not in survey.frame)
    )
    frame = survey.frame
    people = frame[[name for name in ("age", "bmi", "stratum", "psu") if name in frame]].assign(
        group=age_groups(frame["age"]),
        year=frame["year"].astype(int) if "year" in frame else undated_year,
        female=frame.get("sex", np.nan),
        weight=frame.get("survey_weight", 1.0),
    )
    # Files may have weights on different scales, so each counts by its number of people.
    people["weight"] /= people.groupby([frame["source"], people["year"]])["weight"].transform("mean")
    if "class" in frame:
        people["level"] = frame["class"]
    elif "education" in reading.columns or reading.columns.get("income", NOT_USED) == NOT_USED:
        _add_education(survey, people)
    if "level" not in people and "income" in frame:
        people["level"] = np.nan
        for _, part in people[frame["income"].between(*PLAUSIBLE["income"])].groupby("year"):
            people.loc[part.index, "level"] = _above_median(frame["income"][part.index], part["weight"])
    if "level" in people:
        people["upper"] = (
            (people["level"] == people["level"].max()).astype(float).where(people["level"].notna())
        )
    return people


def _add_education(survey: People, people: pd.DataFrame) -> None:
    """The table's `attrs` then say how the classes were made."""
    adults = survey.frame[people["age"] >= EDUCATED_BY]
    answers = adults.get(KNOWN_CLASS, adults.get("education"))
    if answers is None or not answers.count():
        return
    if pd.api.types.is_numeric_dtype(answers):
        answers = answers.where(answers.between(*PLAUSIBLE["education"]))
    found = (
        levels_of_education(answers, people["weight"][adults.index])
        if answers.count() >= 3 * _FEWEST_ADULTS
        else None
    )
    if found is None:
        assume(
            "Education gives no classes, since too few adults have it or the order of its answers is not known. "
            "Codes that rise from the least education would do."
        )
    else:
        people["level"] = found[0]
        people.attrs[BY_EDUCATION] = (
            "no diploma, a diploma, and a degree" if KNOWN_CLASS in adults else found[1]
        )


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
