"""The exact polygenic solver: the whole distribution of the score, carried on a grid."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import ADULT_CUTOFFS
from kinweight.model.generations import rules
from kinweight.model.generations.parameters import GenerationsParameters

# Sums over a grid converge exponentially for densities this smooth: three points to an SD is exact to rounding.
_POINTS_PER_SD = 3
_REACH_IN_SDS = 9
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True)
class Density:
    """`mass[k]` is the share of a generation whose PRS is `start + k * spacing`."""

    start: float
    spacing: float
    mass: Floats

    @classmethod
    def of_founders(cls, parameters: GenerationsParameters) -> Self:
        spacing = min(parameters.prs_noise, 1.0) / _POINTS_PER_SD
        mass = _normal_mass(1.0, spacing)
        return cls(-spacing * (len(mass) // 2), spacing, mass)

    @property
    def scores(self) -> Floats:
        return self.start + self.spacing * np.arange(len(self.mass), dtype=np.float64)

    def by_category(self, slope: float) -> tuple[Floats, Floats]:
        """The categories' shares, and the distribution of the score within each."""
        cutoffs = np.array([-np.inf, *ADULT_CUTOFFS, np.inf])[:, None]
        below = ndtr((cutoffs - rules.BASELINE_BMI - slope * self.scores) / rules.BMI_NOISE)
        joint = np.diff(below, axis=0) * self.mass
        shares = joint.sum(axis=1)
        return shares, joint / np.maximum(shares, np.finfo(float).tiny)[:, None]

    def children(self, slope: float, parameters: GenerationsParameters) -> Self:
        """The next generation: the midparent of each kind of couple, weighted by births, plus noise."""
        shares, within = self.by_category(slope)
        partners = np.einsum("ij,jn->in", rules.births_by_couple(shares, parameters), within)
        # Midparents fall on a grid twice as fine; every other point of it is the old grid again.
        midparent = np.sum(
            [np.convolve(hers, his) for hers, his in zip(within, partners, strict=True)], axis=0
        )
        noise = _normal_mass(parameters.prs_noise, self.spacing / 2)
        mass = np.convolve(midparent, noise)[::2]
        kept = np.flatnonzero(mass > _NEGLIGIBLE)
        mass = mass[kept[0] : kept[-1] + 1]
        return type(self)(
            self.start + self.spacing * (kept[0] - len(noise) // 2 / 2), self.spacing, mass / mass.sum()
        )

    def statistics(self, slope: float) -> rules.Statistics:
        shares, within = self.by_category(slope)
        mean = float((self.mass * self.scores).sum())
        sd = math.sqrt((self.mass * (self.scores - mean) ** 2).sum())
        bmi = rules.BASELINE_BMI + slope * mean, math.hypot(slope * sd, rules.BMI_NOISE)
        by_category = np.where(shares > 0, (within * self.scores).sum(axis=1), np.nan)
        return rules.share_statistics(shares) | rules.score_statistics(bmi, (mean, sd), by_category, slope)


def _normal_mass(sd: float, spacing: float) -> Floats:
    reach = math.ceil(_REACH_IN_SDS * sd / spacing)
    mass: Floats = np.exp(-0.5 * (np.arange(-reach, reach + 1) * spacing / sd) ** 2)
    return mass / float(mass.sum())
