"""The rules that the matrix and agent versions share. Categories are numbered 1 to 4 in the equations."""

from fractions import Fraction

import numpy as np

from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import CATEGORIES
from kinweight.model.generations.parameters import GenerationsParameters
from kinweight.model.shared.pairing import couple_shares

# BMI on PRS in the 2006 Health and Retirement Study, as the paper estimates it.
BASELINE_BMI, PENETRANCE, BMI_NOISE = 27.796, 1.071, 4.55

_NUMBERS = np.arange(1, len(CATEGORIES) + 1)
_I_PLUS_J = np.add.outer(_NUMBERS, _NUMBERS)

Statistics = dict[str, float]


def children_by_couple(differential: float) -> Floats:
    """f(i, j) = 2 + (i + j - 6) phi / 2."""
    return np.asarray(2 + (_I_PLUS_J - 6) * differential / 2)


def births_by_couple(shares: Floats, parameters: GenerationsParameters) -> Floats:
    """The share of all children born to couples (i, j); NaN if nobody has any."""
    births = couple_shares(shares, parameters.assortative_mating) * children_by_couple(
        parameters.fertility_differential
    )
    return births / births.sum() if births.sum() > 0 else np.full_like(births, np.nan)


def next_shares(shares: Floats, heredity: Floats, parameters: GenerationsParameters) -> Floats:
    """shares N R H, renormalised. N depends on the shares, so it is rebuilt for every generation."""
    return np.asarray(np.einsum("ij,ijk->k", births_by_couple(shares, parameters), heredity))


def obesity_by_parents(dominance: float) -> Floats:
    """A child's chance of obesity with no, one or two parents with obesity: 0, 2/3 and 8/9 when h = 1.

    aa, Aa and AA have obesity with chance 0, h and 1, and stand as 1 : 2 : 1 in every generation, which is what
    the paper's Table 1 implies. So a parent passes A on with chance (1 + h) / (1 + 2h) with obesity, and
    (1 - h) / (3 - 2h) without. For parents with chances s and t, the child's is s t + h (s + t - 2 s t).
    """
    # Fractions give the table's values to the last bit.
    h = Fraction(dominance)
    without, having = (1 - h) / (3 - 2 * h), (1 + h) / (1 + 2 * h)
    couples = (without, without), (without, having), (having, having)
    return np.array([float(s * t + h * (s + t - 2 * s * t)) for s, t in couples])


def mendelian_heredity(dominance: float) -> Floats:
    """H[i, j, k], the chance of a child in category k.

    Children without obesity are underweight with chance q1 = 0.1 - 0.015 (i + j - 2), and otherwise
    overweight with chance q2 = 0.125 (i + j - 1).
    """
    has_obesity = np.array([int(name == "obesity") for name in CATEGORIES])
    obesity = obesity_by_parents(dominance)[np.add.outer(has_obesity, has_obesity)]
    q1, q2 = 0.1 - 0.015 * (_I_PLUS_J - 2), 0.125 * (_I_PLUS_J - 1)
    others = (1 - obesity) * np.array([q1, (1 - q1) * (1 - q2), (1 - q1) * q2])
    return np.stack([*others, obesity], axis=-1)


def penetrance(parameters: GenerationsParameters, generation: int) -> float:
    """The effect of one unit of PRS on BMI: 1.071 (1 + p)."""
    start = parameters.intervention_generation
    intervening = start != "never" and generation >= start
    return PENETRANCE * (
        1 + (parameters.intervention_penetrance if intervening else parameters.excess_penetrance)
    )


def share_statistics(shares: Floats) -> Statistics:
    return dict(zip(CATEGORIES, shares.tolist(), strict=True))


def score_statistics(
    bmi: tuple[float, float], prs: tuple[float, float], by_category: Floats, slope: float
) -> Statistics:
    """The polygenic columns, from (mean, SD) of BMI and PRS. Heritability is slope^2 V(PRS) / V(BMI)."""
    return {
        "mean_bmi": bmi[0],
        "sd_bmi": bmi[1],
        "mean_prs": prs[0],
        "sd_prs": prs[1],
        **{f"mean_prs_{name}": mean for name, mean in zip(CATEGORIES, by_category.tolist(), strict=True)},
        "heritability": (slope * prs[1] / bmi[1]) ** 2,
    }
