"""Mortality graded by BMI, within the life table's total."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from kinweight.agents.ages import ADULT_AGE, AGES, PROJECTED_AGES, PROJECTED_ROWS
from kinweight.agents.arrays import Floats
from kinweight.model.life_course.bmi_coefficients import Coefficients, coefficients
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.remembering import once_for_each

# Never-smokers, against BMI 22.5-25, at the middle of each band (Global BMI Mortality Collaboration, Lancet 2016).
HAZARD_RATIOS = {23.75: 1.0, 26.25: 1.07, 28.75: 1.20, 32.5: 1.45, 37.5: 1.94, 50.0: 2.76}
UNDERWEIGHT_RATIOS = {16.75: 1.51, 19.25: 1.13, 21.25: 1.0}
_WEAKENING_AGES = (60, 80)
_AGES = np.array(PROJECTED_AGES)
_SCORES = np.linspace(-4.5, 4.5, 91)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()

# `Demography.survival`.
Survival = Callable[[int, LifeCourseParameters], Floats]


def log_hazard_ratio(bmi: Floats, rules: LifeCourseParameters) -> Floats:
    return np.asarray(np.interp(bmi, *_curve(rules.underweight_mortality)))


@cache
def _curve(with_underweight: bool) -> tuple[Floats, Floats]:
    ratios = (UNDERWEIGHT_RATIOS if with_underweight else {}) | HAZARD_RATIOS
    return np.array(list(ratios)), np.log(list(ratios.values()))


@once_for_each
def strength_by_age(rules: LifeCourseParameters) -> Floats:
    weakening = np.interp(_AGES, _WEAKENING_AGES, (1, rules.bmi_mortality_at_80))
    return np.asarray(rules.bmi_mortality * weakening * (_AGES >= ADULT_AGE))


@dataclass(frozen=True)
class _Step:
    """Arrays are indexed by sex and age group."""

    powers: Floats
    """The hazard at a ratio of 1, over the life table's."""
    thinned: Floats
    """By how much deaths have lowered the mean of the inherited scores (first) and of the residual."""


class GradedMortality:
    """Works out, from the reference curves alone, what keeps deaths at the life table and BMI on the curves.

    A what-if changes neither, and so it does change deaths.
    """

    def __init__(self, survival: Survival) -> None:
        self._survival = survival
        self._reference: LifeCourseParameters | None = None
        self._steps = [_Step(np.ones((2, len(_AGES))), np.zeros((2, 2, len(_AGES))))]

    def powers(self, parameters: LifeCourseParameters, step: int) -> Floats:
        return self._at(parameters, step).powers

    def made_up_for(self, table: Coefficients, parameters: LifeCourseParameters, step: int) -> Coefficients:
        """Add back what heavier people's deaths took, since surveys describe the living."""
        of_inherited, of_residual = self._at(parameters, step).thinned[..., : len(AGES)]
        taken = table.inherited_spread * of_inherited + table.sigma * of_residual
        return replace(table, offset_by_class=table.offset_by_class - taken)

    def _at(self, parameters: LifeCourseParameters, step: int) -> _Step:
        while len(self._steps) <= step:
            self._steps.append(self._next(parameters, len(self._steps)))
        return self._steps[step]

    def _next(self, parameters: LifeCourseParameters, step: int) -> _Step:
        rules = parameters.in_force(parameters.year_of(step - 1))
        # Nothing that it depends on can change during a run.
        self._reference = self._reference or parameters.under(parameters.mortality_reference)
        table = coefficients(self._reference, parameters.year_of(step - 1))
        parts, spread = (
            np.array([table.inherited_spread, table.sigma])[..., PROJECTED_ROWS],
            table.spread[:, PROJECTED_ROWS] + 1e-9,
        )
        bmi = table.bmi_at(spread[..., None] * _SCORES)
        ratios = np.exp(strength_by_age(rules)[:, None] * log_hazard_ratio(bmi, rules))
        survival = self._survival(step, rules)[1:].T
        hazards = -np.log(survival.clip(1e-6, 1 - 1e-9))
        powers = 1 / (ratios @ _WEIGHTS)
        for _ in range(8):
            alive = np.exp(-(powers * hazards)[..., None] * ratios)
            powers = powers * hazards / -np.log(alive @ _WEIGHTS)
        thinned = self._steps[-1].thinned + parts / spread * (alive @ (_WEIGHTS * _SCORES)) / (
            alive @ _WEIGHTS
        )
        thinned[1] *= rules.persistence_from(_AGES)
        return _Step(powers, np.concatenate([np.zeros((2, 2, 1)), thinned[..., :-1]], axis=-1))
