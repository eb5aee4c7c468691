"""Put a scenario together from the evidence, the calibrated families and any demography."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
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
from kinweight.batch.fitting.result.net_trend import net_of_mechanisms
from kinweight.batch.fitting.trend.environment import Course, Trend, courses, environment
from kinweight.batch.fitting.trend.history import with_history
from kinweight.batch.questions.inheritance import USUAL_PASSED_ON
from kinweight.batch.scenarios.readings import HOUSEHOLD, shares_as_read
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.errors import InputError, shown, within
from kinweight.model.shared.tables import SEXES

_RUN = {"population": 200_000, "steps": 10}
# With these, each new cohort has the founders' distribution of BMI.
_STEADY: dict[str, Any] = {
    "fertility_differential": 0.0, "parental_weight": 1.0, "fidelity": 0.5, "class_crs_correlation": 0.0, "gxe": 0.0,
    "mating_by": "bmi", "maturity": {0: 0.25, 5: 0.9, 10: 1.0},
    # That partners and fertility go with BMI is an association, so no policy is credited with changing them.
    "shifts_alter_families": False,
}  # fmt: skip
# Peers are a weak pull, and the household is copied with as much more noise as keeps the variance of CRS at 1.
_WITH_REAL_CLASSES = {"mating_by": "blended", "parental_weight": 0.9, "fidelity": 0.394}
# Mobility and mating are those of the General Social Survey, with their spread between birth cohorts.
_CLASS_DOUBT = {
    "mobility": {"normal": [0.55, 0.02], "source": "class"},
    "assortative_mating": {"normal": [0.45, 0.04], "source": "class"},
    "class_bmi_by_household": {"uniform": [0, 1], "source": "class"},
}
_SHAPING_CLASSES = (
    "class_fertility",
    "class_timing",
    "fertility_differential",
    "assortative_mating",
    "mating_by",
)
# Chosen so that the highest BMIs are as rare as in NHANES.
_SKEW_UNTIL = {0: 22.0, 5: 27.0, 10: 36.0, 15: 40.0, 20: 44.0}
_MORTALITY_DOUBT = {
    "bmi_mortality": {"normal": [1.0, 0.15], "source": "mortality by BMI"},
    "bmi_mortality_at_80": {"uniform": [0.35, 0.75], "source": "mortality by BMI"},
    # The range that IMPACTncd uses for diseases.
    "mortality_lag": {"uniform": [4, 9], "source": "mortality by BMI"},
}


@dataclass(frozen=True)
class Options:
    half_life: float
    household_heavy: bool
    files: Demography
    tables: dict[str, Statistics]
    from_year: int | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The user's own, such as a country's tables of classes."""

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


def transmission(household_heavy: bool, steady: dict[str, Any]) -> pd.DataFrame:
    """Joint draws from examples/calibration. Relatives show only the sum of the two shares, so it can be split anew."""
    draws = pd.read_csv(Path(__file__).with_name("transmission.csv"))
    if household_heavy:
        draws = draws.assign(
            **shares_as_read(
                HOUSEHOLD, draws["genetic_share"], draws["household_share"], steady["parental_weight"]
            )
        )
    by_bmi = "bmi_assortment" if steady["mating_by"] == "blended" else "assortative_mating"
    return draws.rename(columns={"bmi_assortment": by_bmi}).round(3)


def assemble(evidence: Evidence, options: Options, name: str, age_shares: dict[int, float]) -> Assembly:
    adults, children = courses(evidence, options.half_life)
    has_classes = (
        evidence.classes is not None
        or len(options.parameters.get("classes", "")) > 2
        or "class_shares" in options.parameters
    )
    steady = _STEADY | (_WITH_REAL_CLASSES if has_classes else {})
    families = transmission(options.household_heavy, steady)
    inherited = {str(column): round(float(mean), 3) for column, mean in families.mean().items()}
    central, drawn = environment(adults, children)
    if options.from_year is not None:
        central, drawn = with_history(
            central, drawn, evidence, adults, children, _checked_start(options.from_year, evidence)
        )
    women, men = (_curves(evidence, sex, adults, children, inherited) for sex in range(len(SEXES)))
    shape = {
        key: hers if hers == men[key] else dict(zip(SEXES, (hers, men[key]), strict=True))
        for key, hers in women.items()
    }
    shape |= _class_bmi(evidence) | {"skew_until": _SKEW_UNTIL}
    parameters: dict[str, Any] = {
        **_RUN,
        "start_year": evidence.last_year if options.from_year is None else options.from_year,
        **steady,
        **inherited,
        **_classes(evidence),
    }
    uncertain: dict[str, Any] = {"baseline_shift": {"draws": drawn, "source": "the trend"}}
    uncertain |= {key: {"draws": families[key].tolist(), "source": "inheritance"} for key in inherited}
    if not options.household_heavy:
        uncertain["passed_on"] = USUAL_PASSED_ON
    if has_classes:
        uncertain |= _CLASS_DOUBT
        if options.household_heavy:
            del uncertain["class_bmi_by_household"]
            parameters["class_bmi_by_household"] = 1.0
    if options.from_year is not None:
        parameters["steps"] = math.ceil((evidence.last_year - options.from_year) / YEARS_PER_STEP)
    if options.files.projection:
        parameters["start_year"] -= parameters["start_year"] % YEARS_PER_STEP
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
    scenario = Scenario(parameters, name=name, uncertain=uncertain, observed=evidence.observed)
    with within("--set"):
        scenario = scenario.with_parameters(**options.parameters)
    if has_classes:
        values = scenario.checked_parameters().plain()
        scenario = scenario.with_parameters(class_reference={name: values[name] for name in _SHAPING_CLASSES})
    if has_classes or options.parameters or options.from_year is not None:
        scenario = net_of_mechanisms(scenario, adults, children)
    return Assembly(scenario, adults, trend)


def _checked_start(year: Any, evidence: Evidence) -> int:
    first = int(evidence.adults.series.years.min()) - YEARS_PER_STEP
    if not evidence.has_trend:
        raise InputError("a run from the past needs data from several years.")
    if type(year) is not int or not first <= year < evidence.last_year or year % YEARS_PER_STEP:
        raise InputError(
            f"from_year cannot be {shown(year)}. "
            f"Allowed: a year divisible by five, from {first} to {evidence.last_year - 1}."
        )
    return year


def _class_bmi(evidence: Evidence) -> dict[str, Any]:
    if not (classes := evidence.classes):
        return {}
    return {
        "class_bmi": {
            name: {
                sex: offsets[level].round(2).to_dict()
                for sex, offsets in zip(SEXES, classes.offsets, strict=True)
            }
            for level, name in enumerate(classes.names)
        }
    }


def _classes(evidence: Evidence) -> dict[str, Any]:
    """Real classes with their sizes; or for two, the mobility that keeps them at theirs."""
    if evidence.classes:
        return {"classes": evidence.classes.names, "class_shares": evidence.classes.shares}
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
    between = (
        evidence.classes.variances[sex].to_dict()
        if evidence.classes
        else {age: share * (1 - share) * gap**2 for age, gap in gaps.items()}
    )
    variances = {age: max(shape.spread**2 - between.get(age, 0), 0) for age, shape in shapes.items()}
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
