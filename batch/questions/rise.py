"""The mechanisms behind a change in obesity since the start of a run, and what it means to switch each off."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kinweight.batch.questions.mechanisms import OFF, with_values
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.tables import interpolate

AGEING, REST = "ageing", "the rest"
MECHANISMS = ("fertility differences", "mate choice", "spread of education", AGEING, "environment")
# A run that starts this long before its last survey tells of the past.
_YEARS_OF_HISTORY = 20


def is_history(scenario: Scenario) -> bool:
    observed = [
        int(year) for by_sex in scenario.observed.values() for series in by_sex.values() for year in series
    ]
    return bool(max(observed, default=0) >= scenario.checked_parameters().start_year + _YEARS_OF_HISTORY)


def held_still(scenario: Scenario, mechanisms: Collection[str], year: int) -> Scenario:
    """The scenario without these mechanisms, for a question about one year. `AGEING` needs no run of its own."""
    rules, values = scenario.checked_parameters(), dict[str, Any]()
    if "fertility differences" in mechanisms:
        values |= OFF["fertility differences"] | OFF["fertility by BMI"]
    if "mate choice" in mechanisms:
        values |= OFF["assortative mating"]
    if "spread of education" in mechanisms:
        # Each age then has the classes in that year that it really had at the start.
        values["class_shares"] = _delayed(rules.class_shares, year - rules.start_year)
    if "environment" in mechanisms:
        values |= {
            name: _in_year(getattr(rules, name), rules.start_year) for name in OFF["changing environment"]
        }
    return with_values(scenario, values)


def without_ageing(tallies: Tallies) -> Tallies:
    """With as many of each age and sex as there were at the start."""

    def rescaled(counts: np.ndarray) -> np.ndarray:
        first, people = (
            each[..., tally.PEOPLE].sum(axis=(-2, -1), keepdims=True) for each in (tallies.counts[0], counts)
        )
        return np.asarray(counts * np.divide(first, people, out=np.zeros_like(people), where=people > 0))

    return replace(
        tallies, counts=rescaled(tallies.counts), jumps={k: rescaled(v) for k, v in tallies.jumps.items()}
    )


def _delayed(shares: Any, years: int) -> Any:
    if not isinstance(shares, Mapping):
        return shares
    return {
        key if isinstance(key, str) else key + years: _delayed(part, years) for key, part in shares.items()
    }


def _in_year(setting: Any, year: int) -> Any:
    if isinstance(setting, Mapping) and "female" in setting:
        return {sex: _in_year(series, year) for sex, series in setting.items()}
    return float(interpolate(setting, year))
