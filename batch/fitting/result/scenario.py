"""Put a scenario together from the evidence, the calibrated families and any demography."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import ADULT_AGE, YEARS_PER_STEP
from kinweight.batch.data.demography.parameters import parameters_from
from kinweight.batch.data.demography.sources import Demography
from kinweight.batch.data.reading.countries import everyday_name
from kinweight.batch.data.statistics.long_form import Statistics
from kinweight.batch.fitting.evidence.common_form import Evidence
from kinweight.batch.fitting.trend.environment import Course, Trend, courses, environment
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course import bmi_coefficients
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.errors import InputError, shown
from kinweight.model.shared.tables import SEXES

_RUN = {"population": 200_000, "steps": 10}
# With these, each new cohort has the founders' distribution of BMI.
_STEADY: dict[str, Any] = {
    "fertility_differential": 0.0, "parental_weight": 1.0, "fidelity": 0.5, "class_crs_correlation": 0.0, "gxe": 0.0,
    "mating_by": "bmi",
}  # fmt: skip
_MORTALITY_DOUBT = {
    "bmi_mortality": {"normal": [1.0, 0.15], "source": "mortality by BMI"},
    "bmi_mortality_at_80": {"uniform": [0.35, 0.75], "source": "mortality by BMI"},
}
_MANUSCRIPT_GENETIC_PART = float(
    bmi_coefficients.DEFAULT_BETA[0] ** 2
    / (bmi_coefficients.DEFAULT_BETA[0] ** 2 + bmi_coefficients.DEFAULT_GAMMA[0] ** 2)
)


@dataclass(frozen=True)
class Options:
    half_life: float
    household_heavy: bool
    files: Demography
    tables: dict[str, Statistics]

    def __post_init__(self) -> None:
        if not (isinstance(self.half_life, int | float) and 1 <= self.half_life <= 1000):
            raise InputError(
                f"the trend's half-life cannot be {shown(self.half_life)}. Allowed: 1 to 1000 years."
            )


@dataclass(frozen=True)
class Assembly:
    scenario: Scenario
    adults: Course
    trend: Trend | None


def transmission(household_heavy: bool) -> pd.DataFrame:
    """Joint draws from examples/calibration. Relatives show only the sum of the two shares, so it can be split anew."""
    draws = pd.read_csv(Path(__file__).with_name("transmission.csv"))
    if household_heavy:
        both = draws["genetic_share"] + draws["household_share"]
        draws = draws.assign(
            genetic_share=_MANUSCRIPT_GENETIC_PART * both,
            household_share=(1 - _MANUSCRIPT_GENETIC_PART) * both,
        )
    return draws.round(3)


def assemble(evidence: Evidence, options: Options, name: str, age_shares: dict[int, float]) -> Assembly:
    adults, children = courses(evidence, options.half_life)
    families = transmission(options.household_heavy)
    inherited = {str(column): round(float(mean), 3) for column, mean in families.mean().items()}
    central, drawn = environment(adults, children)
    women, men = (_curves(evidence, sex, adults, children, inherited) for sex in range(len(SEXES)))
    shape = {
        key: hers if hers == men[key] else dict(zip(SEXES, (hers, men[key]), strict=True))
        for key, hers in women.items()
    }
    parameters: dict[str, Any] = {
        **_RUN,
        "start_year": evidence.last_year,
        **_STEADY,
        **inherited,
        **_classes(evidence),
    }
    uncertain: dict[str, Any] = {"baseline_shift": {"draws": drawn, "source": "the trend"}}
    uncertain |= {key: {"draws": families[key].tolist(), "source": "inheritance"} for key in inherited}
    if options.files.projection:
        parameters["start_year"] -= evidence.last_year % YEARS_PER_STEP
        parameters |= {"mortality_reference": shape | central}
        uncertain |= _MORTALITY_DOUBT
        name = everyday_name(options.files.country) or name
    else:
        parameters["age_shares"] = age_shares
    parameters = {**parameters, **shape, **central}
    if options.tables:
        parameters |= parameters_from(
            options.files, options.tables, parameters["start_year"], latest_life_table=False
        )
    median_slope, log_spread_slope = adults.slopes.mean(axis=0).tolist()
    trend = (
        Trend(evidence.last_year, median_slope, log_spread_slope, options.half_life)
        if evidence.has_trend
        else None
    )
    return Assembly(
        Scenario(parameters, name=name, uncertain=uncertain, observed=evidence.observed), adults, trend
    )


def _classes(evidence: Evidence) -> dict[str, float]:
    """Mobility that keeps the classes at their sizes."""
    if (share := evidence.upper_share) is None:
        return {}
    defaults = LifeCourseParameters()
    moving = defaults.upward_mobility + defaults.downward_mobility
    return {
        "upper_share": share,
        "upward_mobility": round(moving * share, 5),
        "downward_mobility": round(moving * (1 - share), 5),
    }


def _curves(
    evidence: Evidence, sex: int, adults: Course, children: Course, inherited: dict[str, float]
) -> dict[str, dict[int, float]]:
    shapes = dict(sorted((children.by_sex[sex].shapes | adults.by_sex[sex].shapes).items()))
    gaps, share = evidence.class_gaps[sex], evidence.upper_share or 0
    variances = {
        age: max(s.spread**2 - share * (1 - share) * gaps.get(age, 0) ** 2, 0) for age, s in shapes.items()
    }
    genes, household = inherited["genetic_share"], inherited["household_share"]
    found = {
        "alpha": {age: shape.median for age, shape in shapes.items()},
        **{
            name: {age: min(np.sqrt(part * variance), 20) for age, variance in variances.items()}
            for name, part in (("beta", genes), ("gamma", household), ("sigma", 1 - genes - household))
        },
        "skew": {age: shape.skew for age, shape in shapes.items()},
        "exposure": children.by_sex[sex].exposure | {ADULT_AGE: 1.0},
    } | ({"class_gap": gaps} if gaps else {})
    return {
        name: {age: round(float(value), 3) for age, value in sorted(table.items())}
        for name, table in found.items()
    }
