"""The coefficients of the BMI equation, from the parameters' curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kinweight.agents.ages import ADULT_AGE, AGES, PROJECTED_AGES, YEARS_PER_STEP, age_index, counted_index
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import LOWEST_BMI, BmiTerms, skewed, straighten_tail
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.social_classes import usual_shares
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
PROJECTED_ROWS = [counted_index(age) for age in PROJECTED_AGES]
_AGES = np.array(AGES, np.float64)
_IS_CHILD = _AGES < ADULT_AGE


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

    @property
    def inherited_spread(self) -> Floats:
        return np.asarray(np.hypot(self.beta, self.gamma_by_class.mean(axis=0)))

    @property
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

    def by_age(self) -> dict[int, BmiTerms]:
        spreads = self.spread.mean(axis=0)
        columns = (
            self.alpha,
            self.beta,
            self.gamma_by_class,
            self.sigma,
            self.gxe,
            self.offset_by_class,
            self.skew,
            self.skew_until,
            np.where(
                _IS_CHILD,
                (spreads / max(spreads[age_index(_GROWN_AT)], 1e-9)).clip(0, 1) if spreads.any() else 1,
                1,
            ),
        )
        rows = list(map(BmiTerms, *(self._of_each_age(column) for column in columns)))
        return {age: rows[counted_index(age)] for age in PROJECTED_AGES}

    def _of_each_age(self, column: Floats) -> list[Any]:
        """A plain number where all classes and both sexes have the same, which saves a look-up for each person."""
        cells = np.broadcast_to(column, self.offset_by_class.shape).transpose(2, 0, 1).copy()
        alike = (cells == cells[:, :1, :1]).all(axis=(1, 2)).tolist()
        return [table.item(0) if same else table for table, same in zip(cells, alike, strict=True)]


def coefficients(rules: LifeCourseParameters, year: int) -> Coefficients:
    """alpha + baseline_shift(year) exposure, and spread(year) times every deviation.

    Without cultural transmission, gamma and GxE are zero.
    """

    def read(name: str, at: Any = AGES, default: Floats = DEFAULT_ALPHA) -> Floats:
        return by_sex_and_age(default if isinstance(setting := getattr(rules, name), str) else setting, at)

    culture, spread = float(rules.cultural_transmission), read("spread", year)
    sources = [
        read("beta", AGES, DEFAULT_BETA),
        read("gamma", AGES, DEFAULT_GAMMA),
        read("sigma", AGES, DEFAULT_SIGMA),
    ]
    beta, gamma, sigma = divided_anew(np.array(sources), rules.genetic_share, rules.household_share)
    if rules.maturity != 1:
        maturity = read("maturity")
        sigma = np.sqrt(sigma**2 + (1 - maturity) * (beta**2 + gamma**2))
        beta, gamma = np.sqrt(maturity) * [beta, gamma]
    groups = (np.arange(len(rules.classes)) >= rules.social_classes.upper_level).astype(int)
    gammas = culture * np.array([read(name, AGES, gamma) for name in ("gamma_lower", "gamma_upper")])[groups]
    shares = usual_shares(rules)
    # Centred, so that the gap leaves the founders' mean alone.
    gaps = spread * np.multiply.outer(shares @ groups - groups, read("class_gap"))
    offsets, household, variance = gaps, np.zeros(len(groups)), -gaps[0] * gaps[-1]
    if rules.class_bmi != "none":
        given = np.array([by_sex_and_age(rules.class_bmi.get(name, 0.0)) for name in rules.classes])
        household = rules.class_bmi_by_household * _in_units_of_crs(given, gammas)
        through_crs = gammas * household[:, None, None] * np.where(_IS_CHILD, FROM_PARENTS, 1)
        offsets, whole = gaps + spread * (given - through_crs), gaps + spread * given
        variance = np.tensordot(shares, (whole - np.tensordot(shares, whole, 1)) ** 2, 1)
    return Coefficients(
        alpha=read("alpha") + read("baseline_shift", year) * read("exposure"),
        beta=spread * (beta * read("penetrance", year)),
        gamma_by_class=spread * gammas,
        sigma=spread * sigma,
        gxe=spread * (culture * rules.gxe),
        offset_by_class=offsets,
        skew=read("skew"),
        skew_until=read("skew_until", AGES, np.array(np.inf)),
        household_by_class=household,
        class_variance=variance,
    )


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
