"""The coefficients of the BMI equation, from the parameters' curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from kinweight.agents.ages import (
    ADULT_AGE,
    AGES,
    PROJECTED_ROWS,
    YEARS_PER_STEP,
    age_index,
)
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import LOWEST_BMI, BmiTerms, cutoffs_at, residual_to_reach, skewed, straighten_tail
from kinweight.agents.terms_by_age import TermsByAge
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.social_classes import usual_shares
from kinweight.model.shared.remembering import once_for_each
from kinweight.model.shared.tables import CHILDREN, SEXES, interpolate

_MIDDLE = np.minimum(np.array(AGES) + YEARS_PER_STEP / 2, 62.5)
_SHAPE = 1 - 0.00034 * (_MIDDLE - 50) ** 2

DEFAULT_ALPHA = np.maximum(16.3, 27.89 - 0.0056 * (_MIDDLE - 53) ** 2)
DEFAULT_BETA = 1.2 * _SHAPE
DEFAULT_GAMMA = 3.9 * _SHAPE
DEFAULT_SIGMA = 4.55 * _SHAPE


CURVES = (
    "alpha", "beta", "gamma", "gamma_lower", "gamma_upper", "sigma", "class_gap", "class_bmi", "skew", "skew_until",
    "baseline_shift", "exposure", "penetrance", "spread",
)  # fmt: skip
# A child's class has this much of its parents' classes' mean CRS.
FROM_PARENTS = 0.4
_GROWN_AT, _WORKING_AGES = 30, slice(age_index(25), age_index(60))
_AGES = np.array(AGES, np.float64)
_IS_CHILD = _AGES < ADULT_AGE
_OBESITY_CUTOFFS = np.array([cutoffs_at(age)[-1] for age in AGES]).T


@dataclass(frozen=True)
class Coefficients:
    """Those of one year. Arrays are indexed by sex (female, male) and age group; two have the class in front."""

    alpha: Floats
    beta: Floats
    gamma_by_class: Floats
    sigma: Floats
    gxe: Floats
    offset_by_class: Floats
    skew: Floats
    skew_until: Floats
    household_by_class: Floats
    """The mean CRS of each class's adults that goes with `class_bmi_by_household`, indexed by class alone."""
    class_variance: Floats
    """The variance that the classes' offsets add."""

    @cached_property
    def inherited_spread(self) -> Floats:
        return np.asarray(np.hypot(self.beta, self.gamma_by_class.mean(axis=0)))

    @cached_property
    def spread(self) -> Floats:
        """The SD of the whole deviation from alpha among founders, before the skew."""
        return np.asarray(np.sqrt(self.inherited_spread**2 + self.sigma**2 + self.class_variance))

    def bmi_at(self, deviations: Floats) -> Floats:
        """From deviations before the skew, indexed by sex, each of the `PROJECTED_AGES`, and a point."""
        alpha, skew, until = (
            each[:, PROJECTED_ROWS, None] for each in (self.alpha, self.skew, self.skew_until)
        )
        bmi = np.maximum(alpha + skewed(deviations, skew), LOWEST_BMI)
        straighten_tail(bmi, alpha, skew, until)
        return np.asarray(bmi)

    def obesity(self) -> Floats:
        """The share with obesity among founders, if their deviations before the skew are normal."""
        terms = BmiTerms(self.alpha, 0, 0, self.spread, 0, 0, self.skew, self.skew_until)
        return np.asarray(
            ndtr(-residual_to_reach(_OBESITY_CUTOFFS, terms, *np.zeros((2, *self.alpha.shape))))
        )

    @cached_property
    def terms(self) -> TermsByAge:
        spreads = self.spread.mean(axis=0)
        grown = (spreads / max(spreads[age_index(_GROWN_AT)], 1e-9)).clip(0, 1) if spreads.any() else 1
        columns = (
            self.alpha, self.beta, self.gamma_by_class, self.sigma, self.gxe, self.offset_by_class, self.skew,
            self.skew_until, np.where(_IS_CHILD, grown, 1),
        )  # fmt: skip
        return TermsByAge(columns, self.offset_by_class.shape)


def coefficients(rules: LifeCourseParameters, year: int) -> Coefficients:
    """alpha + baseline_shift(year) exposure, and spread(year) times every deviation.

    Without cultural transmission, gamma and GxE are zero.
    """
    return _curves(rules)(year)


@once_for_each
def _curves(rules: LifeCourseParameters) -> Callable[[int], Coefficients]:
    """Works out what is the same in every year. It keeps no hold on the `rules`."""

    def read(name: str, default: Floats = DEFAULT_ALPHA) -> Floats:
        return by_sex_and_age(default if isinstance(setting := getattr(rules, name), str) else setting)

    culture = float(rules.cultural_transmission)
    sources = [read("beta", DEFAULT_BETA), read("gamma", DEFAULT_GAMMA), read("sigma", DEFAULT_SIGMA)]
    beta, gamma, sigma = divided_anew(np.array(sources), rules.genetic_share, rules.household_share)
    if rules.maturity != 1:
        maturity = read("maturity")
        sigma = np.sqrt(sigma**2 + (1 - maturity) * (beta**2 + gamma**2))
        beta, gamma = np.sqrt(maturity) * [beta, gamma]
    groups = (np.arange(len(rules.classes)) >= rules.social_classes.upper_level).astype(int)
    gammas = culture * np.array([read(name, gamma) for name in ("gamma_lower", "gamma_upper")])[groups]
    shares = usual_shares(rules)
    # Centred, so that the gap leaves the founders' mean alone.
    class_gaps = np.multiply.outer(shares @ groups - groups, read("class_gap"))
    given, direct, household = None, 0.0 * class_gaps, np.zeros(len(groups))
    if rules.class_bmi != "none":
        given = np.array([by_sex_and_age(rules.class_bmi.get(name, 0.0)) for name in rules.classes])
        household = rules.class_bmi_by_household * _in_units_of_crs(given, gammas)
        direct = given - gammas * household[:, None, None] * np.where(_IS_CHILD, FROM_PARENTS, 1)
    alpha, exposure, skew, gxe = read("alpha"), read("exposure"), read("skew"), culture * rules.gxe
    skew_until, trends = (
        read("skew_until", np.array(np.inf)),
        (rules.baseline_shift, rules.penetrance, rules.spread),
    )

    def in_year(year: int) -> Coefficients:
        shift, penetrance, spread = (by_sex_and_age(trend, year) for trend in trends)
        offsets = gaps = spread * class_gaps
        variance = -gaps[0] * gaps[-1]
        if given is not None:
            offsets, whole = gaps + spread * direct, gaps + spread * given
            variance = _mean_over_classes((whole - _mean_over_classes(whole, shares)) ** 2, shares)
        return Coefficients(
            alpha=alpha + shift * exposure,
            beta=spread * (beta * penetrance),
            gamma_by_class=spread * gammas,
            sigma=spread * sigma,
            gxe=spread * gxe,
            offset_by_class=offsets,
            skew=skew,
            skew_until=skew_until,
            household_by_class=household,
            class_variance=variance,
        )

    if any(isinstance(trend, dict) for trend in trends):
        return in_year
    steady = in_year(rules.start_year)
    return lambda _: steady


def _mean_over_classes(table: Floats, shares: Floats) -> Floats:
    return np.asarray(shares @ table.reshape(len(shares), -1)).reshape(table.shape[1:])


def _in_units_of_crs(offsets: Floats, gammas: Floats) -> Floats:
    """One for each class, since CRS has no sex or age. A household that hardly matters cannot carry a wide gap."""
    offset, gamma = (each[..., _WORKING_AGES].mean(axis=(1, 2)) for each in (offsets, gammas))
    return np.asarray(np.divide(offset, gamma, out=np.zeros(len(gamma)), where=gamma != 0).clip(-1, 1))


def by_sex_and_age(setting: Any, at: Any = AGES) -> Floats:
    """A number, an array, a table, or one for each sex, read at the ages or at one year."""
    values = np.empty((len(SEXES), len(AGES)))
    at = _AGES if at is AGES else at
    if not (isinstance(setting, dict) and SEXES[0] in setting):
        values[:] = setting if isinstance(setting, np.ndarray | float | int) else interpolate(setting, at)
        return values
    for row, sex, children in zip(values, SEXES, CHILDREN, strict=True):
        row[:] = interpolate(setting[sex], at)
        if children in setting:
            np.copyto(row, interpolate(setting[children], at), where=_IS_CHILD)
    return values


def divided_anew(sources: Floats, genetic_share: float | str, household_share: float | str) -> Floats:
    """beta, gamma and sigma with the same sum of squares. Those without a share keep their proportions."""
    given = np.array(
        [np.nan if isinstance(share, str) else share for share in (genetic_share, household_share, "none")]
    )
    if np.isnan(given).all():
        return sources
    variances = sources**2
    free = (variances + 1e-12) * np.isnan(given)[:, None, None]
    shares = np.nan_to_num(given)[:, None, None] + max(1 - np.nansum(given), 0) * free / free.sum(axis=0)
    return np.asarray(np.sqrt(shares * variances.sum(axis=0)))
