"""Body mass index from a person's scores, and its categories."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from kinweight.agents.arrays import Flags, Floats, Integers, either

CATEGORIES = ("underweight", "normal", "overweight", "obesity")
LOWEST_BMI = 10.0
# Reached only by absurd settings, which it keeps finite.
_MOST_STRETCH = 20.0
ADULT_CUTOFFS = (18.5, 25.0, 30.0)
OBESITY_CUTOFF = ADULT_CUTOFFS[-1]
SEVERE_OBESITY_CUTOFF = 40.0

# CDC 2000 growth charts: the 5th, 85th and 95th percentile at the middle of the group (girls, boys).
CHILD_CUTOFFS = {
    0: ((14.2, 17.5, 18.6), (14.5, 17.7, 18.7)),
    5: ((13.5, 18.0, 20.2), (13.7, 17.7, 19.6)),
    10: ((15.1, 22.2, 25.8), (15.2, 21.4, 24.7)),
    15: ((17.4, 25.4, 30.0), (18.0, 25.3, 28.6)),
}


Coefficient: TypeAlias = float | Floats


class BmiTerms(NamedTuple):
    """The coefficients of the BMI equation for one age group in one year.

    Each is one number for everyone, or an array: indexed by class and sex (female, male), or by person.
    """

    alpha: Coefficient
    beta: Coefficient
    gamma: Coefficient
    sigma: Coefficient
    gxe: Coefficient
    class_offset: Coefficient = 0.0
    skew: Coefficient = 0.0
    skew_until: Coefficient = math.inf
    grown: Coefficient = 1.0
    """How much of a change that it inherits shows at this age: a child's spread of BMI over an adult's."""

    def of_each(self, female: Flags, level: Integers) -> "BmiTerms":
        """From arrays by class and sex to arrays by person. `level` counts the classes from 0."""
        if np.ndarray not in map(type, self):
            return self
        cells = (2 * level + ~female).astype(np.intp)
        return BmiTerms(*[term.take(cells) if isinstance(term, np.ndarray) else term for term in self])


def _is_on(coefficient: Coefficient) -> bool:
    return isinstance(coefficient, np.ndarray) or coefficient != 0


def gene_environment_interaction(prs: Floats, crs: Floats, gxe: Coefficient) -> Floats:
    """GxE = gxe * PRS * CRS where both scores are positive, and 0 elsewhere."""
    # NumPy compares with an array twice as fast as with a number.
    zeros = np.zeros(np.shape(prs))
    interaction = np.maximum(prs, zeros)
    interaction *= np.maximum(crs, zeros, out=zeros)
    interaction *= gxe
    return interaction


def skewed(deviation: Floats, skew: Coefficient) -> Floats:
    """(exp(s d) - 1) / s. It keeps the median and the order, and makes a normal d a shifted lognormal."""
    if not _is_on(skew):
        return deviation
    skew = np.maximum(skew, 1e-100)
    return np.asarray(np.expm1(np.minimum(skew * deviation, _MOST_STRETCH)) / skew)


def straighten_tail(bmi: Floats, alpha: Coefficient, skew: Coefficient, until: Coefficient) -> None:
    """In place: past `until`, a skewed BMI goes on in a straight line, at the slope that it had there."""
    if (isinstance(until, np.ndarray) or until < math.inf) and len((past := (bmi > until).nonzero())[0]):
        alpha, skew, until = (
            (each if each.shape == bmi.shape else np.broadcast_to(each, bmi.shape))[past]
            if isinstance(each, np.ndarray)
            else each
            for each in (alpha, skew, until)
        )
        knee, skew = np.maximum(until, alpha), np.maximum(skew, 1e-100)
        slope, beyond = 1 + skew * (knee - alpha), bmi[past] - knee
        bmi[past] = np.minimum(
            knee + slope / skew * np.log1p(skew * np.maximum(beyond, 0) / slope), bmi[past]
        )


def body_mass_index(
    terms: BmiTerms, prs: Floats, crs: Floats, residual: Floats, shifts: Iterable[Floats] = ()
) -> Floats:
    """BMI = alpha + beta PRS + gamma(class) CRS + GxE + sigma z + any shifts, and never below 10.

    A class offset and the skew, where set, apply to the deviation from alpha, before the shifts.
    """
    bmi = _before_skew(terms, prs, crs, residual)
    if _is_on(terms.skew):
        bmi = terms.alpha + skewed(bmi - terms.alpha, terms.skew)
        straighten_tail(bmi, terms.alpha, terms.skew, terms.skew_until)
    for shift in shifts:
        bmi += shift
    # So few are under it that this is much quicker than np.maximum.
    bmi[(bmi < LOWEST_BMI).nonzero()] = LOWEST_BMI
    return bmi


def residual_to_reach(bmi: Floats, terms: BmiTerms, prs: Floats, crs: Floats) -> Floats:
    """The z at which `body_mass_index`, before any shifts, is `bmi`. It is infinite where z cannot decide that."""
    excess = bmi - terms.alpha
    with np.errstate(divide="ignore", invalid="ignore"):
        if _is_on(terms.skew):
            skew = np.maximum(terms.skew, 1e-100)
            bent = np.minimum(excess, np.maximum(terms.skew_until - terms.alpha, 0))
            stretch = np.maximum(skew * bent, -1)
            excess = np.log1p(stretch) / skew + (excess - bent) / np.maximum(1 + stretch, 1)
        missing = terms.alpha + excess - _before_skew(terms, prs, crs, 0.0)
        return np.asarray(np.fmax(missing / terms.sigma, -np.inf))


def _before_skew(terms: BmiTerms, prs: Floats, crs: Floats, residual: Coefficient) -> Floats:
    bmi = terms.beta * prs
    bmi += terms.alpha
    bmi += terms.gamma * crs
    if _is_on(terms.gxe):
        bmi += gene_environment_interaction(prs, crs, terms.gxe)
    bmi += terms.sigma * residual
    if _is_on(terms.class_offset):
        bmi += terms.class_offset
    return bmi


def reaches_cutoffs(bmi: Floats, age: int, female: Flags) -> list[Flags]:
    """Who is at or over each of the three cut-offs between the categories."""
    if age not in CHILD_CUTOFFS:
        return [bmi >= cutoff for cutoff in ADULT_CUTOFFS]
    return [either(female, bmi >= girls, bmi >= boys) for girls, boys in cutoffs_at(age)]


def cutoffs_at(age: int) -> list[tuple[float, float]]:
    """Each of the three, for females and males."""
    return list(zip(*CHILD_CUTOFFS.get(age, (ADULT_CUTOFFS, ADULT_CUTOFFS)), strict=True))


def obesity_cutoff(age: int, female: bool) -> float:
    return cutoffs_at(age)[-1][0 if female else 1]


def bmi_category(bmi: Floats, age: int, female: Flags) -> Integers:
    """Each person's position in `CATEGORIES`: WHO cut-offs from age 20, CDC percentiles before."""
    return category_from(reaches_cutoffs(bmi, age, female))


def category_from(reached: Iterable[Flags]) -> Integers:
    """The same, from who reaches each of the three cut-offs."""
    normal, overweight, obesity = (each.view(np.int8) for each in reached)
    return np.asarray(normal + overweight + obesity)
