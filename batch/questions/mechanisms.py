"""The mechanisms of the life-course model, and what it means to switch each off."""

from collections.abc import Collection
from typing import Any

from kinweight.batch.scenarios.scenario import Scenario

CORE: dict[str, dict[str, Any]] = {
    "genetic transmission": {"genetic_transmission": False},
    "household transmission": {"household_transmission": False},
    "peers": {"parental_weight": 1.0},
    "assortative mating": {"assortative_mating": 0.0, "bmi_assortment": 0.0},
    "fertility differences": {
        "fertility_differential": 0.0,
        "class_fertility": "none",
        "class_timing": "none",
    },
    "gene-environment interaction": {"gxe": 0.0},
}
EXTENSIONS: dict[str, dict[str, Any]] = {
    "friend network": {"peers": "class"},
    "maternal effect": {"maternal_effect": 0.0},
    "fertility by BMI": {"bmi_fertility": 0.0},
    "mortality with obesity": {"obesity_hazard_ratio": 1.0},
    "changing environment": {"baseline_shift": 0.0, "penetrance": 1.0, "spread": 1.0},
    "direct class gap": {"class_gap": 0.0, "class_bmi": "none"},
    "interventions": {"interventions": []},
}
OFF = CORE | EXTENSIONS


def switched_off(scenario: Scenario, mechanisms: Collection[str]) -> Scenario:
    """The scenario without these mechanisms."""
    values = {name: value for mechanism in mechanisms for name, value in OFF[mechanism].items()}
    if scenario.parameters.get("peers") == "present_class":
        values.pop("peers", None)
    return with_values(scenario, values)


def with_values(scenario: Scenario, values: dict[str, Any]) -> Scenario:
    """They hold throughout: no intervention can replace them."""
    interventions = []
    for entry in scenario.parameters.get("interventions", []):
        changes = {name: values.get(name, value) for name, value in entry.get("parameters", {}).items()}
        interventions.append({**entry, "parameters": changes})
    return scenario.with_parameters(**{"interventions": interventions, **values})


def in_use(scenario: Scenario) -> list[str]:
    """The mechanisms whose switching off changes anything in the scenario, or in its draws."""

    def settings(of: Scenario) -> tuple[Any, set[str]]:
        return of.checked_parameters(), set(of.uncertain)

    return [name for name in OFF if settings(switched_off(scenario, [name])) != settings(scenario)]
