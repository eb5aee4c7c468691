"""Observed against simulated shares, for the report of a fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE
from kinweight.agents.bmi import ADULT_CUTOFFS, OBESITY_CUTOFF, SEVERE_OBESITY_CUTOFF
from kinweight.batch.fitting.evidence.sampling_error import share_with_interval
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.demography.default_tables import STATIONARY_SHARES
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.simulation import Simulation

_BANDS = {"20-39": (20, 35), "40-59": (40, 55), "60-74": (60, 70), "20-74": (20, 70)}
_MEASURES = {
    "obesity": (OBESITY_CUTOFF, np.inf),
    "BMI under 18.5": (0, ADULT_CUTOFFS[0]),
    "BMI 40 and over": (SEVERE_OBESITY_CUTOFF, np.inf),
}


def _founders(scenario: Scenario, year: int | None) -> Simulation[Any]:
    year = scenario.checked_parameters().start_year if year is None else year
    return scenario.with_parameters(projection="none", start_year=year, age_shares=STATIONARY_SHARES).build()


def observed_table(scenario: Scenario) -> pd.DataFrame:
    """The last of a scenario's `observed` shares beside the simulated ones. The table's own intervals are not known."""
    last = max(
        int(year) for by_sex in scenario.observed.values() for series in by_sex.values() for year in series
    )
    model = scenario.build() if scenario.is_projection else _founders(scenario, last)
    while model.year < last:
        model.step()
    rows = []
    for ages, by_sex in scenario.observed.items():
        for sex, series in by_sex.items():
            simulated = model.tallies().measure(Selection(ages, sex, last))["obesity"].item()
            measure = "obesity" + {"female": ", women", "male": ", men"}.get(sex, "")
            rows.append((ages, measure, series.get(str(last), np.nan), np.nan, np.nan, simulated))
    return pd.DataFrame(rows, columns=["ages", "measure", "observed", "low", "high", "simulated"])


def last_survey_backtest(last: pd.DataFrame, earlier: pd.DataFrame, fitted_before: Scenario) -> pd.DataFrame:
    year, surveys = int(last["year"].iloc[0]), {str(when): part for when, part in earlier.groupby("year")}
    table = check_table(last, (), trend=simulated_people(fitted_before, year), **surveys)
    past = table[list(surveys)].rename(columns=int)

    def line(shares: "pd.Series[float]") -> float:
        known = shares.dropna()
        return (
            float(np.polyfit(known.index.to_numpy(float) - year, known, 1)[1]) if len(known) > 1 else np.nan
        )

    return table.drop(columns=list(surveys)).assign(
        no_change=past.iloc[:, -1], straight_line=past.apply(line, axis=1)
    )


def simulated_people(scenario: Scenario, year: int | None = None) -> pd.DataFrame:
    """Founders with the BMI that the scenario has in a year, by default its first, in a survey's form."""
    people = _founders(scenario, year).living()
    female = (people["sex"] == "female").astype(float)
    return pd.DataFrame(
        {
            "group": people["age"],
            "female": female,
            "bmi": people["bmi"],
            "level": people["social_level"],
            "weight": 1.0,
        }
    )


def observed_share(
    people: pd.DataFrame, survey: pd.DataFrame, low: float = OBESITY_CUTOFF, high: float = np.inf
) -> dict[str, float]:
    """A share among some of a survey's people, with the 95% interval of the survey's design."""
    found = share_with_interval(people["bmi"].between(low, high, inclusive="left"), survey)
    return dict(zip(("observed", "low", "high"), found, strict=True))


def share_at_ages_of(
    target: pd.DataFrame, people: pd.DataFrame, low: float = OBESITY_CUTOFF, high: float = np.inf
) -> float:
    """The share among `people`, with their ages and sexes mixed as in `target`."""
    keys = (
        ["group", "female"]
        if target["female"].notna().all() and people["female"].notna().all()
        else ["group"]
    )
    inside = people.assign(inside=people["weight"] * people["bmi"].between(low, high, inclusive="left"))
    sums, mix = inside.groupby(keys)[["inside", "weight"]].sum(), target.groupby(keys)["weight"].sum()
    mix = mix[mix.index.isin(sums.index)]
    return (
        float(np.average((sums["inside"] / sums["weight"]).reindex(mix.index), weights=mix))
        if len(mix)
        else np.nan
    )


def check_table(survey: pd.DataFrame, classes: Sequence[str], **predictors: pd.DataFrame) -> pd.DataFrame:
    """The survey's shares by band of age, with a column for each other set of people."""
    rows = []
    for ages, band, measure, level in _cells(survey, classes):
        bounds = _MEASURES[measure.partition(",")[0]]
        row = {"ages": ages, "measure": measure, **observed_share(band, survey, *bounds)}
        for name, people in predictors.items():
            members = people if level is None else people[people["level"] == level]
            row[name] = share_at_ages_of(band, members, *bounds)
        rows.append(row)
    return pd.DataFrame(rows)


def _cells(
    survey: pd.DataFrame, classes: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame, str, int | None]]:
    def bands(people: pd.DataFrame, measure: str) -> Iterator[tuple[str, pd.DataFrame, str, None]]:
        for ages, bounds in _BANDS.items():
            if len(band := people[people["group"].between(*bounds)]):
                yield ages, band, measure, None

    for measure in _MEASURES:
        yield from bands(survey, measure)
    adults = survey[survey["group"] >= ADULT_AGE]
    for level, name in enumerate(classes if "level" in adults else ()):
        if len(band := adults[adults["level"] == level]):
            yield (
                f"{adults['group'][adults['level'].notna()].min()} and over",
                band,
                f"obesity, {name} class",
                level,
            )
    for code, name in ((1, "women"), (0, "men")) if survey["female"].nunique() > 1 else ():
        yield from bands(survey[survey["female"] == code], f"obesity, {name}")
