"""The rates of falling ill that give each disease its observed prevalence.

They are solved once, from the reference curves of BMI. A what-if changes neither, and so it does change cases.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kinweight.agents.ages import PROJECTED_AGES, PROJECTED_ROWS
from kinweight.agents.arrays import Floats
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.bmi_coefficients import by_sex_and_age, coefficients
from kinweight.model.life_course.events.deaths.mortality_by_bmi import Survival
from kinweight.model.life_course.parameters.health import Health
from kinweight.model.life_course.parameters.whole import LifeCourseParameters

_BMI_UNITS, _BEND, _PLATEAU = 5, 35, 50
# Those who have a disease mostly got it within this many steps.
_STEPS_BACK, _MIDLIFE = np.arange(1, 5), 45
_ROUNDS = 6
_LASTING, _PASSING = (np.polynomial.hermite_e.hermegauss(count) for count in (11, 7))
_WEIGHTS = np.outer(_LASTING[1], _PASSING[1]).ravel() / (2 * np.pi)
_LASTING_SCORES, _PASSING_SCORES = (
    each.ravel() for each in np.meshgrid(_LASTING[0], _PASSING[0], indexing="ij")
)


@dataclass(frozen=True)
class DiseaseRates:
    """Arrays are indexed by disease, projected age and sex. Hazards are at a relative risk of 1."""

    risk_from: Floats
    slopes: Floats
    """Of the logarithm of the risk, for a unit of BMI. The first axis is under and over 35."""
    so_far: Floats
    """The hazard summed over the life so far, for those who join the run with a past."""
    incidence: Floats
    """The same over the next five years."""
    surviving: Floats
    """The chance that someone with the disease lives five more years, over that of someone without."""
    remembered: float
    """The share of a person's residual BMI that was there when they could have fallen ill."""

    @cached_property
    def first_age(self) -> int:
        """Nobody younger is ill, or falls ill."""
        at_risk = (self.so_far + self.incidence).any(axis=(0, 2))
        return PROJECTED_AGES[int(np.argmax(at_risk))]

    def relative_risk(self, people: Crowd, bmi: Floats) -> Floats:
        """By disease and person."""
        return _relative_risk(self.risk_from[:, None], people.by_age_and_sex(self.slopes), bmi)


def after_five_years(chance: Floats, hazard: Floats, surviving: Floats) -> Floats:
    """Survivors are less likely to have been ill, and some of the rest fall ill."""
    well = 1 - chance
    well /= well + surviving * chance
    well *= np.exp(-hazard)
    return np.asarray(np.subtract(1, well, out=well))


def disease_rates(health: Health, parameters: LifeCourseParameters, survival: Survival) -> DiseaseRates:
    diseases, reference = list(health.diseases.values()), parameters.under(parameters.mortality_reference)
    wanted, risks = (
        np.array([by_sex_and_age(getattr(each, name))[:, PROJECTED_ROWS] for each in diseases])
        for name in ("prevalence", "risk")
    )
    above = [
        risk if each.risk_above_35 == "same" else np.full_like(risk, each.risk_above_35)
        for each, risk in zip(diseases, risks, strict=True)
    ]
    slopes = parameters.disease_risk_scale * np.log([risks, np.array(above)]) / _BMI_UNITS
    risk_from = np.array([each.risk_from_bmi for each in diseases])
    remembered = float(np.mean(parameters.persistence_from(_MIDLIFE) ** _STEPS_BACK))
    years = [parameters.start_year if each.year == "start" else each.year for each in diseases]
    bmis = {year: _past_and_present_bmi(reference, year, remembered) for year in set(years)}
    past, present = (
        _relative_risk(risk_from[:, None, None, None], slopes[..., None], bmi)
        for bmi in np.stack([bmis[year] for year in years], axis=1)
    )
    excess = np.array([each.mortality_ratio - 1 for each in diseases])[:, None, None]
    alive = survival(1, reference)[1:].T.clip(1e-3)
    surviving = alive ** (excess / (1 + wanted * excess))
    so_far = _solved(np.ones_like(past), past, wanted)
    still_well = 1 - after_five_years(-np.expm1(-so_far[..., None] * past), np.zeros(1), surviving[..., None])
    later = np.concatenate([wanted[..., 1:], wanted[..., -1:]], axis=-1)
    tables = slopes, so_far, _solved(still_well, present, later), surviving
    slopes, so_far, incidence, surviving = (table.swapaxes(-1, -2).copy() for table in tables)
    return DiseaseRates(risk_from, slopes, so_far, incidence, surviving, remembered)


def _relative_risk(start: Floats, slopes: Floats, bmi: Floats) -> Floats:
    bent = np.minimum(bmi, _BEND)
    risk = bent - start
    # In place, and against an array: each of those saves about half of the time.
    np.maximum(risk, np.zeros(risk.shape[-1]), out=risk)
    risk *= slopes[0]
    risk += slopes[1] * (np.minimum(bmi, _PLATEAU) - bent)
    return np.asarray(np.exp(risk, out=risk))


def _past_and_present_bmi(rules: LifeCourseParameters, year: int, remembered: float) -> Floats:
    """Of typical people of each sex and age, who count by `_WEIGHTS`."""
    table = coefficients(rules, year)
    spread, sigma = (each[:, PROJECTED_ROWS, None] for each in (table.spread, table.sigma))
    lasting = np.sqrt((spread**2 - sigma**2).clip(0)) * _LASTING_SCORES
    return np.array([table.bmi_at(lasting + share * sigma * _PASSING_SCORES) for share in (remembered, 1)])


def _solved(well: Floats, risks: Floats, prevalence: Floats) -> Floats:
    """The hazard that leaves 1 - prevalence of the people well, by Newton's method. It is never negative."""
    hazard, weighted = np.zeros(prevalence.shape), well * _WEIGHTS
    for _ in range(_ROUNDS):
        left = weighted * np.exp(-hazard[..., None] * risks)
        total = left.sum(axis=-1)
        hazard = (hazard + np.log(total / (1 - prevalence)) * total / (left * risks).sum(axis=-1)).clip(0)
    return np.where(prevalence > 0, hazard, 0)
