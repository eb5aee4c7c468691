"""Observed against simulated shares, for the report of a fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE
from kinweight.agents.bmi import ADULT_CUTOFFS, OBESITY_CUTOFF, SEVERE_OBESITY_CUTOFF
from kinweight.batch.data.people import effective_size
from kinweight.batch.running.intervals import wilson_interval
from kinweight.batch.running.scenarios import Scenario

_BANDS = {"20-39": (20, 35), "40-59": (40, 55), "60-74": (60, 70), "20-74": (20, 70)}
_MEASURES = {
    "obesity": (OBESITY_CUTOFF, np.inf),
    "BMI under 18.5": (0, ADULT_CUTOFFS[0]),
    "BMI 40 and over": (SEVERE_OBESITY_CUTOFF, np.inf),
}


def simulated_people(scenario: Scenario, year: int | None = None) -> pd.DataFrame:
    """The scenario's founders in a survey's form. In a fitted scenario, a later start gives that year's BMI."""
    started = scenario if year is None else scenario.with_parameters(start_year=year)
    people = started.build().living()
    return pd.DataFrame(
        {"group": people["age"], "bmi": people["bmi"], "upper": people["social_class"], "weight": 1.0}
    )


def observed_share(
    people: pd.DataFrame, low: float = OBESITY_CUTOFF, high: float = np.inf
) -> dict[str, float]:
    """A weighted share with its 95% interval, which allows for the weights but not for clustering."""
    share = float(np.average(people["bmi"].between(low, high, inclusive="left"), weights=people["weight"]))
    bounds = wilson_interval(share, effective_size(people["weight"]))
    return {"observed": share, "low": float(bounds[0]), "high": float(bounds[1])}


def share_at_ages_of(
    target: pd.DataFrame, people: pd.DataFrame, low: float = OBESITY_CUTOFF, high: float = np.inf
) -> float:
    """The share among `people`, with their age groups mixed as in `target`."""
    inside = (
        (people["weight"] * people["bmi"].between(low, high, inclusive="left")).groupby(people["group"]).sum()
    )
    shares, mix = inside / people.groupby("group")["weight"].sum(), target.groupby("group")["weight"].sum()
    mix = mix[mix.index.isin(shares.index)]
    return float(np.average(shares[mix.index], weights=mix)) if len(mix) else np.nan


def check_table(survey: pd.DataFrame, **predictors: pd.DataFrame) -> pd.DataFrame:
    """The survey's shares by band of age, with a column for each other set of people."""
    rows = []
    for ages, band, measure, pick in _cells(survey):
        row = {
            "ages": ages,
            "measure": measure,
            **observed_share(band, *_MEASURES[measure.partition(",")[0]]),
        }
        for name, people in predictors.items():
            members = (
                people
                if pick is None
                else people[people["upper"] == pick]
                if "upper" in people
                else people[:0]
            )
            row[name] = share_at_ages_of(band, members, *_MEASURES[measure.partition(",")[0]])
        rows.append(row)
    return pd.DataFrame(rows)


def _cells(survey: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str, int | None]]:
    for measure in _MEASURES:
        for ages, bounds in _BANDS.items():
            if len(band := survey[survey["group"].between(*bounds)]):
                yield ages, band, measure, None
    adults = survey[survey["group"] >= ADULT_AGE]
    for code, name in enumerate(("lower", "upper")):
        if "upper" in adults and len(band := adults[adults["upper"] == code]):
            yield "20 and over", band, f"obesity, {name} class", code
