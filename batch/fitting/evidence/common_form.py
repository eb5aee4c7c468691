"""What a survey or a published table says of BMI, in the one form from which a scenario is made."""

from dataclasses import dataclass, field

import numpy as np

from kinweight.agents.arrays import Floats
from kinweight.batch.fitting.bmi.life_stages import USUAL_WIDENING, Stage
from kinweight.batch.fitting.evidence.classes import ClassEvidence
from kinweight.batch.fitting.trend.forecast import Series

_SD_OF_WIDENING = 0.25


@dataclass(frozen=True)
class StageEvidence:
    """Adults or children. `by_sex` gives the pattern by age, at whatever level."""

    by_sex: tuple[Stage, Stage]
    series: Series
    log_spreads: Floats | None = None
    """For each observation, relative to `by_sex`."""
    log_spread_errors: Floats | None = None

    def widening(self, sex: int, level: float) -> tuple[float | None, float]:
        """The spread at a level of obesity, relative to `by_sex`; and its logarithm's rise for each unit of probit."""
        own = self.series.sexes == min(sex, self.series.sexes.max())
        if self.log_spreads is None or self.log_spread_errors is None:
            return None, USUAL_WIDENING
        weights, probits, logs = (
            self.log_spread_errors[own] ** -2,
            self.series.probits[own],
            self.log_spreads[own],
        )
        middle, usual = np.average(probits, weights=weights), np.average(logs, weights=weights)
        # A regression that starts from the usual slope, since a few similar years say little about it.
        moments = weights @ ((probits - middle) * (logs - usual)) + USUAL_WIDENING / _SD_OF_WIDENING**2
        slope = float(np.clip(moments / (weights @ (probits - middle) ** 2 + _SD_OF_WIDENING**-2), -0.5, 1))
        return float(np.exp(usual + slope * (level - middle))), slope


@dataclass(frozen=True)
class Evidence:
    adults: StageEvidence
    children: StageEvidence | None
    observed: dict[str, dict[str, dict[str, float]]]
    """For `Scenario.observed`."""
    upper_share: float | None = None
    class_gaps: tuple[dict[int, float], ...] = field(default=({}, {}))
    classes: ClassEvidence | None = None
    """By education. They replace the two classes above."""

    @property
    def last_year(self) -> int:
        return int(self.adults.series.years.max())

    @property
    def has_trend(self) -> bool:
        return len(np.unique(self.adults.series.years)) > 1
