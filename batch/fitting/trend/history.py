"""The environment of the years before the last survey, for a run that starts in the past."""

from typing import Any

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.fitting.evidence.common_form import Evidence
from kinweight.batch.fitting.trend.environment import Course, named_courses
from kinweight.batch.fitting.trend.forecast import hindcast, probit
from kinweight.model.shared.streams import stream


def with_history(
    central: dict[str, Any],
    drawn: list[dict[str, Any]],
    evidence: Evidence,
    adults: Course,
    children: Course,
    from_year: int,
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """What `environment` gives, with its years before the last survey replaced by those from `from_year`."""
    last = evidence.last_year
    years = np.array([*range(from_year, last, YEARS_PER_STEP), last], dtype=np.float64)
    levels, covariance = hindcast(evidence.adults.series, last, years)
    changes = {id(adults): levels - levels[:, -1:], id(children): _of_children(evidence, years, levels)}
    central, drawn = {name: dict(table) for name, table in central.items()}, [dict(each) for each in drawn]
    past_errors = _errors(covariance, len(years), len(drawn))
    for name, course, sex in named_courses(adults, children):
        stage, change = course.by_sex[sex], changes[id(course)][sex, :-1]
        now, spreads = float(probit(stage.share_over())), np.exp((course.widenings[sex] * change).clip(-1, 1))

        def replaced(table: dict[int, float], values: Any, digits: int) -> dict[int, float]:
            past = dict(zip(years[:-1].astype(int).tolist(), np.round(values, digits).tolist(), strict=True))
            return past | {year: value for year, value in table.items() if year >= last}

        shifts = np.array(
            [
                stage.shift_for(now + k + e, s)
                for k, e, s in zip(change, past_errors[sex], spreads, strict=True)
            ]
        )
        central["spread"][name] = replaced(central["spread"][name], spreads, 4)
        central["baseline_shift"][name] = replaced(
            central["baseline_shift"][name], list(map(stage.shift_for, now + change, spreads)), 4
        )
        for draw, of_draw in zip(drawn, shifts.T, strict=True):
            draw[name] = replaced(draw[name], of_draw, 2)
    return central, drawn


def _of_children(evidence: Evidence, years: Floats, adults: Floats) -> Floats:
    """Their change in level. Before their own first survey they move as the adults do."""
    own = evidence.children.series if evidence.children else None
    if own is None or len(np.unique(own.years)) < 2:
        return np.asarray(adults - adults[:, -1:])
    covered = np.maximum(years, own.years.min())
    levels = (
        hindcast(own, years[-1], covered)[0]
        + adults
        - hindcast(evidence.adults.series, years[-1], covered)[0]
    )
    return np.asarray(levels - levels[:, -1:])


def _errors(covariance: Floats, years: int, count: int) -> Floats:
    """By sex, year before the last, and draw. They are independent of the present's, which has other surveys."""
    errors = stream(0, "history").multivariate_normal(
        np.zeros(len(covariance)), covariance, count // 2, check_valid="ignore", method="eigh"
    )
    return np.concatenate([errors, -errors]).T.reshape(2, years, -1)[:, :-1]
