"""Scenarios from records of format 1, rewritten so that they give the numbers that they gave then."""

from collections.abc import Sequence
from dataclasses import replace

from kinweight.batch.scenarios.listed import Listed, listed, name_of
from kinweight.batch.scenarios.pairing import paired
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.interventions.entry import check_interventions
from kinweight.model.life_course.interventions.old_timing import listed_order, with_old_timing


def from_version_1(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """One scenario, or several that shared their draws."""
    return [_retimed(scenario) for scenario in paired(scenarios, _by_position)]


def _by_position(scenario: Scenario) -> list[Listed]:
    entries = check_interventions(scenario.parameters.get("interventions", ()))
    return [
        replace(each, keys={field: name_of(each.position, field) for field in each.keys})
        for each in listed(entries, scenario.uncertain, listed_order(entries))
    ]


def _retimed(scenario: Scenario) -> Scenario:
    before = check_interventions(scenario.parameters.get("interventions", ()))
    if (after := with_old_timing(before, scenario.is_projection)) == before:
        return scenario
    return replace(scenario, parameters={**scenario.parameters, "interventions": list(after)})
