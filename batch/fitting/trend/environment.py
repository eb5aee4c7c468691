"""From a forecast of obesity to the tables by year that make the model follow it, and draws of their doubt."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kinweight.agents.arrays import Floats
from kinweight.batch.fitting.bmi.life_stages import USUAL_WIDENING, Stage, children_like
from kinweight.batch.fitting.evidence.common_form import Evidence, StageEvidence
from kinweight.batch.fitting.trend.forecast import Forecast, forecast, probit, years_at_full_pace
from kinweight.batch.scenarios.scenario import DEFAULT_DRAWS
from kinweight.model.shared.confidence import Z_95
from kinweight.model.shared.streams import stream
from kinweight.model.shared.tables import CHILDREN, SEXES

_AHEAD = np.array([-5, 0, 2, 5, 7, 10, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100, 150])
_AHEAD_IN_DRAWS = np.array([-5, 0, 5, 10, 15, 25, 35, 50, 85])
_MATCHED_AFTER = 10


@dataclass(frozen=True)
class Trend:
    """Yearly changes in the adults' median BMI and in the logarithm of their spread, at the last observation."""

    last_year: int
    median_slope: float
    log_spread_slope: float
    half_life: float


@dataclass(frozen=True)
class Course:
    """One stage of life: each sex's BMI in the forecast's year, and the slopes of its median and log spread."""

    by_sex: list[Stage]
    forecast: Forecast
    slopes: Floats
    widenings: list[float]
    """For each sex, the rise in log spread for each unit of probit."""

    def tables(self, sex: int, ahead: Floats) -> Floats:
        """The shift and the spread."""
        shift, log_spread = np.outer(self.slopes[sex], years_at_full_pace(ahead, self.forecast.half_life))
        return np.array([shift.clip(-20, 20), np.exp(log_spread.clip(-1, 1))])

    def probits(self, sex: int, ahead: Floats) -> Floats:
        return probit([self.by_sex[sex].share_over(*pair) for pair in self.tables(sex, ahead).T])

    def prediction(self) -> pd.DataFrame:
        """Obesity with its 95% interval, for each sex and for equal numbers of both."""
        ahead = np.arange(0.0, 51)
        levels = np.array([self.probits(sex, ahead) for sex in range(len(SEXES))])
        covariance = np.sum(list(self.forecast.doubt(self.forecast.year + ahead).values()), axis=0)
        tables = []
        for name, weights in zip((*SEXES, "all"), np.array([[1, 0], [0, 1], [0.5, 0.5]]), strict=True):
            mean = np.kron(weights, np.eye(len(ahead)))
            centre, reach = (
                probit(np.dot(weights, ndtr(levels))),
                Z_95 * np.sqrt(np.diag(mean @ covariance @ mean.T)),
            )
            shares = {"obesity": ndtr(centre), "low": ndtr(centre - reach), "high": ndtr(centre + reach)}
            tables.append(
                pd.DataFrame({"year": (self.forecast.year + ahead).astype(int), "sex": name, **shares})
            )
        return pd.concat(tables, ignore_index=True)

    def drawn_shifts(self) -> Floats:
        """By draw, sex and year: the shifts that give the forecast's errors in obesity."""
        errors = self.forecast.errors(
            self.forecast.year + _AHEAD_IN_DRAWS, DEFAULT_DRAWS, stream(0, "forecast")
        )
        for sex, stage in enumerate(self.by_sex):
            levels, spreads = self.probits(sex, _AHEAD_IN_DRAWS), self.tables(sex, _AHEAD_IN_DRAWS)[1]
            for k, (level, spread) in enumerate(zip(levels, spreads, strict=True)):
                errors[:, sex, k] = stage.shift_for(level + errors[:, sex, k], spread)
        return errors


def courses(evidence: Evidence, half_life: float) -> tuple[Course, Course]:
    """The adults' and the children's. Children without a series of their own move as the adults do."""
    adults = _course(evidence.adults, forecast(evidence.adults.series, evidence.last_year, half_life))
    own = evidence.children
    if own and (len(np.unique(own.series.years)) > 1 or not evidence.has_trend):
        children = _course(own, forecast(own.series, evidence.last_year, half_life))
    else:
        stages = (
            list(own.by_sex)
            if own
            else [children_like(stage, sex) for sex, stage in enumerate(adults.by_sex)]
        )
        levels = probit([stage.share_over() for stage in stages])
        levels += adults.forecast.pace * (evidence.last_year - own.series.years[0] if own else 0)
        stages = [stage.moved_to(level) for stage, level in zip(stages, levels, strict=True)]
        children = _following(stages, replace(adults.forecast, level=levels), [USUAL_WIDENING] * 2)
    filled = [
        replace(stage, shapes=children_like(adults.by_sex[sex], sex).shapes | stage.shapes)
        if 0 not in stage.shapes
        else stage
        for sex, stage in enumerate(children.by_sex)
    ]
    return adults, replace(children, by_sex=filled)


def _course(evidence: StageEvidence, ahead: Forecast) -> Course:
    widenings = [evidence.widening(sex, level) for sex, level in enumerate(ahead.level)]
    stages = [
        stage.moved_to(level, now)
        for stage, level, (now, _) in zip(evidence.by_sex, ahead.level, widenings, strict=True)
    ]
    return _following(stages, ahead, [slope for _, slope in widenings])


def _following(stages: list[Stage], ahead: Forecast, widenings: list[float]) -> Course:
    full, slopes = float(years_at_full_pace(_MATCHED_AFTER, ahead.half_life)), []
    for stage, pace, widening in zip(stages, ahead.pace, widenings, strict=True):
        shift = stage.shift_for(probit(stage.share_over()) + pace * full, np.exp(widening * pace * full))
        slopes.append((float(shift) / full if pace else 0.0, widening * pace))
    return Course(stages, ahead, np.array(slopes), widenings)


def named_courses(adults: Course, children: Course) -> list[tuple[str, Course, int]]:
    """With the names that a table by sex has for them, and their sex."""
    return [
        (name, course, sex)
        for names, course in ((SEXES, adults), (CHILDREN, children))
        for sex, name in enumerate(names)
    ]


def environment(adults: Course, children: Course) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """`baseline_shift` and `spread`, and the draws of the first."""
    year = int(adults.forecast.year)
    groups = named_courses(adults, children)

    def by_year(ahead: Floats, values: Floats, digits: int) -> dict[int, float]:
        return dict(zip((year + ahead).tolist(), (values.round(digits) + 0.0).tolist(), strict=True))

    central: dict[str, Any] = {"baseline_shift": 0.0, "spread": 1.0}
    if adults.slopes.any() or children.slopes.any():
        for row, parameter in enumerate(central):
            central[parameter] = {
                name: by_year(_AHEAD, course.tables(sex, _AHEAD)[row], 4) for name, course, sex in groups
            }
    drawn = {id(course): course.drawn_shifts() for course in (adults, children)}
    return central, [
        {name: by_year(_AHEAD_IN_DRAWS, drawn[id(course)][k, sex], 2) for name, course, sex in groups}
        for k in range(DEFAULT_DRAWS)
    ]
