"""The age curves of the BMI equation."""

from typing import Any

import numpy as np

from kinweight.agents.ages import ADULT_AGE, AGES, PROJECTED_AGES, YEARS_PER_STEP, counted_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import BmiTerms
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.tables import CHILDREN, SEXES, interpolate

_MIDDLE = np.minimum(np.array(AGES) + YEARS_PER_STEP / 2, 62.5)
_SHAPE = 1 - 0.00034 * (_MIDDLE - 50) ** 2

DEFAULT_ALPHA = np.maximum(16.3, 27.89 - 0.0056 * (_MIDDLE - 53) ** 2)
DEFAULT_BETA = 1.2 * _SHAPE
DEFAULT_GAMMA = 3.9 * _SHAPE
DEFAULT_SIGMA = 4.55 * _SHAPE


CURVES = (
    "alpha", "beta", "gamma", "gamma_lower", "gamma_upper", "sigma", "class_gap", "skew",
    "baseline_shift", "exposure", "penetrance", "spread",
)  # fmt: skip
_IS_CHILD = np.array(AGES) < ADULT_AGE


def coefficients(rules: LifeCourseParameters, year: int) -> Floats:
    """The fields of `BmiTerms`, indexed by sex (female, male), age group and field."""
    if not any(_is_by_sex(getattr(rules, name)) for name in CURVES):
        return np.array([_of_one_sex(rules, year, 0)] * 2)
    return np.array([_of_one_sex(rules, year, sex) for sex in range(len(SEXES))])


def terms_by_age(table: Floats) -> dict[int, BmiTerms]:
    """From a table of `coefficients`."""

    def terms(row: list[float], men: BmiTerms | None = None) -> BmiTerms:
        alpha, beta, lower, upper, sigma, gxe, lower_offset, upper_offset, skew = row
        return BmiTerms(
            alpha,
            beta,
            lower,
            lower if upper == lower else upper,
            sigma,
            gxe,
            lower_offset,
            upper_offset,
            skew,
            men,
        )

    rows = [
        terms(hers, None if his == hers else terms(his)) for hers, his in zip(*table.tolist(), strict=True)
    ]
    return {age: rows[counted_index(age)] for age in PROJECTED_AGES}


def divided_anew(sources: Floats, genetic_share: float | str, household_share: float | str) -> Floats:
    """beta, gamma and sigma with the same sum of squares. Those without a share keep their proportions."""
    given = np.array(
        [np.nan if isinstance(share, str) else share for share in (genetic_share, household_share, "none")]
    )
    if np.isnan(given).all():
        return sources
    variances = sources**2
    free = (variances + 1e-12) * np.isnan(given)[:, None]
    shares = np.nan_to_num(given)[:, None] + max(1 - np.nansum(given), 0) * free / free.sum(axis=0)
    return np.asarray(np.sqrt(shares * variances.sum(axis=0)))


def _of_one_sex(rules: LifeCourseParameters, year: int, sex: int) -> Floats:
    """alpha + baseline_shift(year) exposure, and spread(year) times every deviation.

    Without cultural transmission, gamma and GxE are zero.
    """

    def read(name: str, at: Any = AGES, default: Floats = DEFAULT_ALPHA) -> Floats:
        setting = getattr(rules, name)
        if not _is_by_sex(setting):
            return default if isinstance(setting, str) else interpolate(setting, at)
        adults = setting[SEXES[sex]]
        return np.where(
            _IS_CHILD, interpolate(setting.get(CHILDREN[sex], adults), at), interpolate(adults, at)
        )

    culture = float(rules.cultural_transmission)
    sources = [
        read("beta", default=DEFAULT_BETA),
        read("gamma", default=DEFAULT_GAMMA),
        read("sigma", default=DEFAULT_SIGMA),
    ]
    beta, gamma, sigma = divided_anew(np.array(sources), rules.genetic_share, rules.household_share)
    deviations = [
        beta * read("penetrance", year),
        culture * read("gamma_lower", default=gamma),
        culture * read("gamma_upper", default=gamma),
        sigma,
        np.full(len(AGES), culture * rules.gxe),
        # Centred, so that the gap leaves the founders' mean alone.
        *np.outer([rules.upper_share, rules.upper_share - 1], read("class_gap")),
    ]
    alpha = read("alpha") + read("baseline_shift", year) * read("exposure")
    return np.column_stack([alpha, *(read("spread", year) * np.array(deviations)), read("skew")])


def _is_by_sex(setting: object) -> bool:
    return isinstance(setting, dict) and SEXES[0] in setting
