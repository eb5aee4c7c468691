"""How a question is replicated: how often, in expected values or in counts, and which draws are run twice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from kinweight.batch.running.intervals import Replicates, repeats_for
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.errors import InputError

Task: TypeAlias = tuple[int, bool]
"""A replicate, and whether this is its second run, with other people."""


def with_replicates(scenario: Scenario, replicates: int | None, default: int) -> Scenario:
    """The number asked for, else the scenario's own if it has several, else the default."""
    if replicates is None:
        replicates = scenario.replicates if scenario.replicates > 1 else default
    scenario = replace(scenario, replicates=replicates)
    if scenario.replicates < 2:
        raise InputError("replicates cannot be 1. An interval needs at least 2.")
    return scenario


def expected_values(scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """The option that keeps expected values, unless chance is the same on all sides and cancels anyway."""
    if scenarios[0].model != DEFAULT_MODEL:
        return {}
    worth_it = any(
        scenario.is_projection
        or rules.ever_sets("bmi_mortality")
        or rules.health != "none"
        or rules.obesity_hazard_ratio != 1
        or (rules.bmi_persistence, rules.maturity) != (1, 1)
        for scenario in scenarios
        for rules in [scenario.checked_parameters()]
    )
    return {"_expected": True} if worth_it else {}


def kind_of_replicates(scenarios: Sequence[Scenario]) -> Replicates:
    """A real country is no sample, so there chance is measured, to be kept out of the intervals."""
    uncertain, first = any(scenario.uncertain for scenario in scenarios), scenarios[0]
    return Replicates(uncertain, repeats_for(first.replicates) if uncertain and first.is_projection else 0)


def tasks_for(scenario: Scenario, kind: Replicates) -> list[Task]:
    return [
        (k, again) for again in (False, True) for k in range(kind.repeats if again else scenario.replicates)
    ]
