"""Take out of the trend whatever the scenario's own mechanisms bring about, so that nothing is counted twice."""

from dataclasses import replace
from typing import Any

import numpy as np

from kinweight.agents.arrays import Floats
from kinweight.batch.fitting.trend.environment import Course, named_courses
from kinweight.batch.fitting.trend.forecast import probit
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.tables import SEXES, interpolate

# Chance then moves adults' obesity by under a tenth of a point.
_PEOPLE, _FEWEST_STEPS = 300_000, 16
_SEED = 1975


def net_of_mechanisms(scenario: Scenario, adults: Course, children: Course) -> Scenario:
    """Run the scenario, and correct `baseline_shift` and its draws by as much as the run misses the fitted trend."""
    rules = scenario.checked_parameters()
    large = scenario.with_parameters(
        population=_PEOPLE, steps=max(rules.steps, _FEWEST_STEPS), interventions=[]
    )
    tallies = whole_run(replace(large, uncertain={}, replicates=1, seed=_SEED), _expected=True).tallies()
    corrections = {}
    for name, course, sex in named_courses(adults, children):
        stage = course.by_sex[sex]
        by_age = [tallies.measure(Selection(age, SEXES[sex]))["obesity"] for age in stage.mix]
        levels = probit(np.average(np.nan_to_num(by_age), axis=0, weights=list(stage.mix.values())))
        shifts, spreads = (
            interpolate(_of(name, each), tallies.years) for each in (rules.baseline_shift, rules.spread)
        )
        corrections[name] = shifts - np.array(list(map(stage.shift_for, levels, spreads)))

    def corrected(shift: Any, years: list[int], digits: int) -> dict[str, dict[int, float]]:
        def table(name: str, correction: Floats) -> dict[int, float]:
            own = _of(name, shift)
            known = sorted({*years, *(own if isinstance(own, dict) else ())})
            values = interpolate(own, known) + np.interp(known, tallies.years, correction)
            return dict(zip(known, (values.clip(-20, 20).round(digits) + 0.0).tolist(), strict=True))

        return {name: table(name, correction) for name, correction in corrections.items()}

    uncertain = dict(scenario.uncertain)
    if drawn := uncertain.get("baseline_shift"):
        uncertain["baseline_shift"] = {**drawn, "draws": [corrected(each, [], 2) for each in drawn["draws"]]}
    parameters = {**scenario.parameters, "baseline_shift": corrected(rules.baseline_shift, tallies.years, 3)}
    return replace(scenario, parameters=parameters, uncertain=uncertain)


def _of(name: str, setting: Any) -> Any:
    """One sex's and stage's number or table, with years as numbers."""
    if isinstance(setting, dict) and SEXES[0] in setting:
        setting = setting.get(name, setting[SEXES[name in ("male", "boys")]])
    return {int(year): value for year, value in setting.items()} if isinstance(setting, dict) else setting
