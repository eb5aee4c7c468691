"""The trend of adult BMI across surveys, and its continuation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, HEADLINE_AGE, YEARS_PER_STEP
from kinweight.batch.data.people import effective_size
from kinweight.batch.fitting.shape import fit_shape
from kinweight.model.shared.errors import InputError
from kinweight.model.shared.tables import interpolate

DEFAULT_HALF_LIFE = 30.0
_FEWEST_ADULTS = 50
# Surveys differ by more than sampling, so beyond about this size a larger one counts little more.
_LARGE_SURVEY = 2000
_YEARS_AHEAD = 150


@dataclass(frozen=True)
class Trend:
    """Yearly changes in the adults' median BMI and in the logarithm of their spread."""

    last_year: int
    median_slope: float
    log_spread_slope: float
    half_life: float

    def parameters(self, sigma: dict[int, float]) -> dict[str, Any]:
        """The series that carry it forward, at a pace that halves every `half_life` years."""
        ahead = np.array([*range(15), *range(15, _YEARS_AHEAD + 1, YEARS_PER_STEP)])
        rate = math.log(2) / self.half_life
        full_years = -np.expm1(-rate * ahead) / rate
        years = (self.last_year + ahead).tolist()
        adult = float(interpolate(sigma, HEADLINE_AGE))
        return {
            "baseline_shift": dict(
                zip(years, np.clip(self.median_slope * full_years, -20, 20).round(4).tolist(), strict=True)
            ),
            "spread": dict(
                zip(
                    years,
                    np.exp(np.clip(self.log_spread_slope * full_years, -1, 1)).round(4).tolist(),
                    strict=True,
                )
            ),
            "exposure": {
                age: 1.0 if age >= ADULT_AGE else round(min(value / adult, 1), 3)
                for age, value in sigma.items()
            },
        }


def standardised_adults(people: pd.DataFrame) -> pd.DataFrame:
    """Adults of the ages that every survey has, weighted to the last survey's mix of ages."""
    adults = people[people["group"] >= ADULT_AGE]
    totals = (
        adults.pivot_table("weight", "group", "year", aggfunc="sum")
        .reindex(columns=sorted(people["year"].unique()))
        .dropna()
    )
    adults = adults[adults["group"].isin(totals.index)]
    for year, count in adults["year"].value_counts().reindex(totals.columns, fill_value=0).items():
        if count < _FEWEST_ADULTS:
            raise InputError(
                f"a trend needs {_FEWEST_ADULTS} adults a year, at ages that all years share; {year} has {count}. "
                "To pool the years instead, use --column year=none."
            )
    factors = totals.rdiv(totals.iloc[:, -1], axis=0).stack()
    return adults.assign(
        weight=adults["weight"]
        * factors.reindex(pd.MultiIndex.from_frame(adults[["group", "year"]])).to_numpy()
    )


def fit_trend(people: pd.DataFrame, half_life: float) -> Trend:
    """Straight lines through each survey's median and log spread, with the skew held at the last survey's."""
    adults = standardised_adults(people)
    years = sorted(adults["year"].unique().tolist())
    surveys = [adults[adults["year"] == year] for year in years]
    skew = fit_shape(surveys[-1]["bmi"].to_numpy(), surveys[-1]["weight"].to_numpy()).skew
    shapes = [fit_shape(survey["bmi"].to_numpy(), survey["weight"].to_numpy(), skew) for survey in surveys]
    sizes = np.array([effective_size(survey["weight"]) for survey in surveys])
    values = [(shape.median, math.log(shape.spread)) for shape in shapes]
    slopes = np.polyfit(np.array(years) - years[-1], values, 1, w=np.sqrt(sizes / (sizes + _LARGE_SURVEY)))[0]
    return Trend(years[-1], float(slopes[0]), float(slopes[1]), half_life)
