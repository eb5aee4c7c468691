"""One sex's BMI at the ages of one stage of life, and the prevalence that it gives when it is moved."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from kinweight.agents.ages import ADULT_AGE, AGES
from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import obesity_cutoff
from kinweight.batch.fitting.bmi.distribution import Shape
from kinweight.batch.fitting.trend.forecast import probit
from kinweight.batch.scenarios.loading import load_scenario
from kinweight.batch.scenarios.scenario import BUILT_IN
from kinweight.model.life_course.bmi_coefficients import coefficients
from kinweight.model.life_course.records.selection import WHO_WEIGHTS
from kinweight.model.shared.tables import SEXES

ADULTS, CHILDREN = "adults", "children"
STAGE_AGES = {
    ADULTS: tuple(age for age in AGES if age >= ADULT_AGE),
    CHILDREN: tuple(age for age in AGES if age < ADULT_AGE),
}
STANDARD_MIX = {
    ADULTS: dict(zip(STAGE_AGES[ADULTS], WHO_WEIGHTS.tolist(), strict=False)),
    CHILDREN: {5: 1.0, 10: 1.0, 15: 1.0},
}
USUAL_WIDENING = 0.3
"""The rise in log spread for each unit of probit obesity: about that in NCD-RisC's countries, 1990-2000."""
_SHIFTS = np.linspace(-20, 20, 801)
_TYPICAL_ADULT_SPREAD = 6.0


@dataclass(frozen=True)
class Stage:
    """`mix` weights the ages whose prevalence was observed."""

    female: bool
    shapes: dict[int, Shape]
    mix: dict[int, float]

    @property
    def exposure(self) -> dict[int, float]:
        """Children gain BMI in proportion to their spread."""
        return {
            age: 1.0 if age >= ADULT_AGE else round(min(shape.spread / _TYPICAL_ADULT_SPREAD, 1), 3)
            for age, shape in self.shapes.items()
        }

    def share_over(
        self, shift: ArrayLike = 0.0, widening: float = 1.0, cutoff: float | None = None
    ) -> Floats:
        """The share with obesity, or at or over another cut-off, for each shift."""
        shifts, exposure, total = (
            np.asarray(shift, dtype=np.float64),
            self.exposure,
            np.zeros(np.shape(shift)),
        )
        for age, weight in self.mix.items():
            shape = self.shapes[age]
            excess = (cutoff or obesity_cutoff(age, self.female)) - shape.median - shifts * exposure[age]
            if shape.skew > 1e-9:
                excess = np.log(np.maximum(1 + shape.skew * excess, 1e-12)) / shape.skew
            total += weight * ndtr(-excess / (widening * shape.spread))
        return np.asarray(total / sum(self.mix.values()))

    def shift_for(self, probits: ArrayLike, widening: float) -> Floats:
        """The shifts that give these levels of obesity."""
        levels = probit(self.share_over(_SHIFTS, widening)) + 1e-9 * _SHIFTS
        return np.asarray(
            np.interp(np.clip(np.asarray(probits), levels[0] + 1e-3, levels[-1] - 1e-3), levels, _SHIFTS)
        )

    def moved_to(self, level: float, widening: float | None = None) -> Self:
        """With this probit of obesity. Without a `widening`, the spread follows as it usually does."""
        if widening is None:
            widening = float(np.exp(USUAL_WIDENING * (level - probit(self.share_over()))))
        shift, exposure = float(self.shift_for(level, widening)), self.exposure
        shapes = {
            age: Shape(float(np.clip(s.median + shift * exposure[age], 10, 60)), s.spread * widening, s.skew)
            for age, s in self.shapes.items()
        }
        return replace(self, shapes=shapes)


@functools.cache
def template(stage: str, sex: int) -> Stage:
    """The United States, which lends its pattern by age where the data have none."""
    rules = load_scenario(BUILT_IN / "united-states-2016.toml").checked_parameters()
    table = coefficients(rules, rules.start_year)
    columns = (column[sex].tolist() for column in (table.alpha, table.spread, table.skew))
    shapes = dict(zip(AGES, map(Shape, *columns), strict=True))
    return Stage(SEXES[sex] == "female", {age: shapes[age] for age in STAGE_AGES[stage]}, STANDARD_MIX[stage])


def children_like(adults: Stage, sex: int) -> Stage:
    """Children who differ from the template's as much as the adults do, on the probit scale."""
    usual = replace(template(ADULTS, sex), mix=adults.mix)
    children = template(CHILDREN, sex)
    return children.moved_to(
        float(probit(children.share_over()) + probit(adults.share_over()) - probit(usual.share_over()))
    )
