"""One generation of simulated people, and the way to the next."""

from dataclasses import dataclass

import numpy as np

from kinweight.agents.ages import ADULT_AGE
from kinweight.agents.arrays import Flags, Floats, Integers
from kinweight.agents.bmi import CATEGORIES, bmi_category
from kinweight.agents.inheritance import half_female, inherit_prs
from kinweight.model.generations import rules
from kinweight.model.generations.parameters import GenerationsParameters
from kinweight.model.shared.pairing import pair
from kinweight.model.shared.streams import round_at_random, stream

_COUNT = len(CATEGORIES)


@dataclass(frozen=True)
class Generation:
    """Columns, a row a person. Under Mendelian inheritance there is no score and no BMI."""

    number: int
    female: Flags
    category: Integers
    prs: Floats | None = None
    bmi: Floats | None = None

    def __len__(self) -> int:
        return len(self.female)

    def shares(self) -> Floats:
        return np.bincount(self.category, minlength=_COUNT) / (len(self) or np.nan)

    def statistics(self, parameters: GenerationsParameters) -> rules.Statistics:
        row = rules.share_statistics(self.shares())
        if self.prs is None or self.bmi is None:
            return row
        counts = np.bincount(self.category, minlength=_COUNT)
        by_category = np.bincount(self.category, self.prs, _COUNT) / np.where(counts > 0, counts, np.nan)
        slope = rules.penetrance(parameters, self.number)
        return row | rules.score_statistics(
            _mean_and_sd(self.bmi), _mean_and_sd(self.prs), by_category, slope
        )


def founders(parameters: GenerationsParameters, seed: int) -> Generation:
    rng, size = stream(seed, "founders"), parameters.population
    if parameters.inheritance == "polygenic":
        return _from_scores(1, rng.standard_normal(size), parameters, seed)
    return _from_chances(1, np.broadcast_to(parameters.founder_shares, (size, _COUNT)), seed)


def next_generation(
    parents: Generation, parameters: GenerationsParameters, seed: int
) -> tuple[Generation, Integers, Integers]:
    """The children, sampled down to `population`, with their mothers' and fathers' rows."""
    number, category = parents.number + 1, parents.category
    women, men = np.flatnonzero(parents.female), np.flatnonzero(~parents.female)
    women, men = pair(women, men, category, parameters.assortative_mating, stream(seed, "mating", number))
    expected = rules.children_by_couple(parameters.fertility_differential)[category[women], category[men]]
    rng = stream(seed, "births", number)
    couple = np.repeat(np.arange(len(women)), round_at_random(expected, rng))
    if (surplus := len(couple) - parameters.population) > 0:
        couple = np.delete(couple, rng.choice(len(couple), surplus, replace=False))
    mothers, fathers = women[couple], men[couple]
    if parents.prs is None:
        chances = rules.mendelian_heredity(parameters.dominance)[category[mothers], category[fathers]]
        return _from_chances(number, chances, seed), mothers, fathers
    prs = inherit_prs(
        parents.prs[mothers], parents.prs[fathers], stream(seed, "prs", number), parameters.prs_noise
    )
    return _from_scores(number, prs, parameters, seed), mothers, fathers


def observed_heredity(mothers: Integers, fathers: Integers, children: Generation) -> Floats:
    """H(t), counted from the parents' categories. A kind of couple with no children gets the overall shares."""
    cell = (mothers.astype(np.int64) * _COUNT + fathers) * _COUNT + children.category
    counts = np.bincount(cell, minlength=_COUNT**3).reshape(_COUNT, _COUNT, _COUNT)
    totals = counts.sum(axis=2, keepdims=True)
    return np.where(totals > 0, counts / np.maximum(totals, 1), children.shares())


def _from_scores(number: int, prs: Floats, parameters: GenerationsParameters, seed: int) -> Generation:
    noise = stream(seed, "residual", number).normal(0, rules.BMI_NOISE, len(prs))
    bmi = rules.BASELINE_BMI + rules.penetrance(parameters, number) * prs + noise
    female = half_female(len(prs), stream(seed, "sex", number))
    return Generation(number, female, bmi_category(bmi, ADULT_AGE, female), prs, bmi)


def _from_chances(number: int, chances: Floats, seed: int) -> Generation:
    draw = stream(seed, "category", number).random((len(chances), 1))
    category = (draw >= chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return Generation(number, half_female(len(chances), stream(seed, "sex", number)), category)


def _mean_and_sd(values: Floats) -> tuple[float, float]:
    return float(values.mean()) if len(values) else np.nan, float(values.std(ddof=1)) if len(
        values
    ) > 1 else np.nan
