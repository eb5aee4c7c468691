"""A scenario's [health] table, laid over its base's diseases and costs, or over those of the United States."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

from kinweight.batch.data.reading.table import Reading
from kinweight.batch.data.statistics.diseases import read_disease_prevalence
from kinweight.batch.files.documents import read_document
from kinweight.batch.scenarios.scenario import BUILT_IN, Scenario
from kinweight.model.life_course.parameters.health import HealthParameters
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.errors import InputError, shown

_MONEY = ("baseline_cost", "cost_per_bmi", "threshold")


def has_health(scenario: Scenario) -> bool:
    return bool(scenario.parameters.get("health", "none") != "none")


def with_health(
    scenario: Scenario, own: Any = None, folder: Path = Path(), is_elsewhere: bool = False
) -> Scenario:
    """With the fields of a [health] table. Whatever neither it nor the scenario has is borrowed, and marked so."""
    if scenario.model != DEFAULT_MODEL or not isinstance(own or {}, Mapping):
        raise InputError("it must be a table, headed [health], and needs the life-course model.")
    if not has_health(scenario):
        document = read_document(BUILT_IN / "united-states.toml")
        scenario, is_elsewhere = (
            _with_health_of(document["parameters"], document["uncertain"], scenario),
            True,
        )
    health, own = deepcopy(scenario.parameters["health"]), dict(own or {})
    money = [*_MONEY, *(f"{name}.cost" for name in health["diseases"])]
    borrowed, is_american = set(health["borrowed"]), health["per_dollar"] == 1 and not health["borrowed"]
    if is_elsewhere and is_american:
        borrowed |= {*money, "baseline_utility", *(f"{name}.prevalence" for name in health["diseases"])}
    if own.get("currency", health["currency"]) != health["currency"] or "per_dollar" in own:
        borrowed |= set(money) if is_american else set()
        own.setdefault("per_dollar", "unknown")
    diseases = _own_diseases(own, list(health["diseases"]), scenario, folder)
    for name, fields in diseases.items():
        dated = {"year": "start"} if "prevalence" in fields else {}
        health["diseases"][name] = health["diseases"].get(name, {}) | dated | fields
    given = {*own, *(f"{name}.{field}" for name, fields in diseases.items() for field in fields)}
    health |= own | {"borrowed": sorted(borrowed - given)}
    if health["per_dollar"] == "unknown" and (
        in_dollars := [name for name in money if name in health["borrowed"]]
    ):
        raise InputError(
            f"{', '.join(in_dollars)} would still be in US dollars, and not in {shown(health['currency'])}. Give them, "
            "or give per_dollar: what care that costs a dollar in the United States costs in your currency."
        )
    return scenario.with_parameters(health=health)


def sharing_health(scenarios: list[Scenario]) -> list[Scenario]:
    """Diseases change no count, so sides that have none take those of the first that has."""
    giver = next(filter(has_health, scenarios), None)
    return [
        each
        if giver is None or has_health(each)
        else _with_health_of(giver.parameters, giver.uncertain, each)
        for each in scenarios
    ]


def _with_health_of(
    parameters: Mapping[str, Any], uncertain: Mapping[str, Any], scenario: Scenario
) -> Scenario:
    names = ["health", *(name for name in HealthParameters.declarations() if name not in scenario.parameters)]
    values, doubts = (
        {name: each[name] for name in names if name in each} for each in (parameters, uncertain)
    )
    # Doubt about health alone would pass for the whole doubt in a scenario that has no other.
    doubts = doubts if scenario.uncertain else {}
    return replace(
        scenario, parameters={**scenario.parameters, **values}, uncertain={**scenario.uncertain, **doubts}
    )


def _own_diseases(
    own: dict[str, Any], known: list[str], scenario: Scenario, folder: Path
) -> dict[str, dict[str, Any]]:
    """Takes `diseases`, and any file of `prevalence`, out of the table."""
    diseases, file = own.pop("diseases", {}), own.pop("prevalence", None)
    if not (isinstance(diseases, Mapping) and all(isinstance(each, Mapping) for each in diseases.values())):
        raise InputError("each disease needs a table of its own, such as [health.diseases.diabetes].")
    where = own.pop("where", {})
    if not isinstance(where, Mapping):
        raise InputError('where must be a table, such as { location = "Canada" }.')
    if file is None:
        return dict(diseases)
    if not isinstance(file, str):
        raise InputError("prevalence must be the path of a table, in quotes.")
    country = scenario.parameters["projection"].get("country", "") if scenario.is_projection else ""
    country = "" if where else country
    read = read_disease_prevalence(folder / file, [*known, *diseases], country, Reading(where=where))
    for name in (name for name in read if "prevalence" in diseases.get(name, ())):
        raise InputError(
            f"the prevalence of {name} is given both in {file} and under its own table. Keep one."
        )
    return {name: read.get(name, {}) | diseases.get(name, {}) for name in (*read, *diseases)}
