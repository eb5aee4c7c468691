"""Ready-made policies. Each is a scenario file whose interventions can be laid on any country."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.batch.files.documents import read_document
from kinweight.batch.scenarios.health import with_health
from kinweight.batch.scenarios.loading import scenario_from
from kinweight.batch.scenarios.scenario import BUILT_IN, Scenario
from kinweight.batch.scenarios.uncertainty import KINDS, joined
from kinweight.model.life_course.interventions.entry import COSTS, Intervention
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.errors import InputError, unknown_name, within

POLICIES = {
    name: BUILT_IN / "policies" / f"{name}.toml"
    for name in ("sugar-tax", "glp-1", "surgery", "school-programme")
}


def read_policy(policy: str | PathLike[str]) -> Scenario:
    """Its name, assumptions and interventions, without its base. A file wins over a built-in of the same name."""
    path = Path(policy) if Path(policy).is_file() else POLICIES.get(str(policy))
    if path is None:
        raise InputError(unknown_name("policy or file", str(policy), POLICIES))
    with within(path):
        document = read_document(path)
        if extra := document.keys() - {"format_version", "base", "name", "assumptions", "intervention"}:
            raise InputError(
                f"a policy holds only a name, assumptions and [[intervention]] entries, and not {min(extra)}."
            )
        if not document.get("intervention"):
            raise InputError("it has no [[intervention]].")
        return scenario_from({"name": path.stem} | {k: v for k, v in document.items() if k != "base"}, path)


def with_policy(
    scenario: Scenario,
    policy: str | PathLike[str],
    *,
    start_year: int | None = None,
    coverage: float | None = None,
    price: float | None = None,
) -> Scenario:
    """A scenario with a policy added, and with diseases and costs if it had none.

    Args:
        scenario: The country.
        policy: The name of a built-in policy, or the path of a file like one.
        start_year: By default a file's own, or for a built-in policy the first step of the run.
        coverage: The share of those who qualify that it reaches.
        price: For each person and year, or for each person if it is paid only once. In the scenario's currency.
    """
    if scenario.model != DEFAULT_MODEL:
        raise InputError(f"a policy needs the life-course model, not {scenario.model}.")
    own, scenario = read_policy(policy), with_health(scenario)
    rules, is_built_in = scenario.checked_parameters(), not Path(policy).is_file()
    entries = joined(own.parameters, own.distributions_as_written())[0]["interventions"]
    first, said = min(entry["from_year"] for entry in own.parameters["interventions"]), list(own.assumptions)
    if start_year is None:
        start_year = rules.start_year + YEARS_PER_STEP if is_built_in else first
    if type(start_year) is not int or not rules.start_year <= start_year <= rules.step_years[-2]:
        raise InputError(
            f"the policy cannot start in {start_year}. Allowed: {rules.start_year} to {rules.step_years[-2]}."
        )
    for entry in entries:
        entry |= {
            name: entry[name] + start_year - first
            for name in ("from_year", "until_year")
            if isinstance(entry.get(name), int)
        }
        entry |= {} if coverage is None else {"coverage": coverage}
        if price is not None:
            paid = "one_off_cost" if "one_off_cost" in entry and "cost" not in entry else "cost"
            with within("the price"):
                entry[paid] = (
                    Intervention.checked({"from_year": 0, paid: price}, "field").plain().get(paid, 0.0)
                )
        elif is_built_in:
            entry |= {
                name: _converted(entry[name], rules.health.per_dollar) for name in COSTS if name in entry
            }
    if price is not None:
        said.append(f"The price is set to {price:,g} ({rules.health.currency}), in place of any given above.")
    elif is_built_in and (rules.health.borrowed or rules.health.per_dollar != 1):
        said.append("The policy's price and its other figures are borrowed from the United States.")
    parameters = {
        **scenario.parameters,
        "interventions": [*scenario.parameters.get("interventions", ()), *entries],
    }
    return replace(scenario, name=own.name, parameters=parameters, assumptions=[*scenario.assumptions, *said])


def _converted(dollars: Any, per_dollar: float | str) -> Any:
    if isinstance(per_dollar, str):
        raise InputError(
            "the policy's price is in US dollars. Give a price of your own, or per_dollar in [health]."
        )
    if not isinstance(dollars, dict):
        return dollars * per_dollar
    return {
        word: [per_dollar * each for each in value] if word in KINDS else value
        for word, value in dollars.items()
    }
