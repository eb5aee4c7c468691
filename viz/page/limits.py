"""How large a run the page takes. A step must stay quick enough to watch."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.registry import model_class
from kinweight.model.shared.declarations import as_whole
from kinweight.model.shared.errors import InputError, shown
from kinweight.viz.registry import DISPLAYS


def within_page_limits(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario as the page runs it, and notes on how that differs. A larger one is refused.

    A population is only a sample of people, so too large a one is made smaller.
    """
    values, limits = scenario.checked_parameters().plain(), DISPLAYS[scenario.model].page_limits
    notes, changes = [], {}
    if values.get("population", 0) > limits.get("population", math.inf):
        notes.append(f"The page simulates {limits['population']:,} people, not {values['population']:,}.")
        changes["population"] = limits["population"]
    if values.get("max_population") == "auto":
        changes["max_population"] = limits["max_population"]
    for name, value in (values | changes).items():
        check_limit(scenario.model, name, value)
    if scenario.uncertain:
        notes.append(
            "Bands in the figures show only chance in the simulation, and not the doubt about parameters."
        )
    return replace(scenario, replicates=1, uncertain={}).with_parameters(**changes), notes


def beyond_the_page(on_page: Scenario, whole: Scenario, stopped: bool) -> Scenario:
    """Undo `within_page_limits` for a run that was started from the `whole` scenario, and perhaps changed since."""
    values, limits = whole.checked_parameters().plain(), DISPLAYS[whole.model].page_limits
    parameters = dict(on_page.parameters)
    if values.get("population", 0) > limits.get("population", math.inf):
        parameters["population"] = values["population"]
    # Only a run that the page's own limit has stopped needs it to repeat.
    if values.get("max_population") == "auto" and not (stopped and parameters == on_page.parameters):
        parameters.pop("max_population", None)
    # The central values may be those that a scenario leaves out as defaults.
    centres = {name: values[name] for name in whole.uncertain if name in values}
    return replace(
        on_page,
        parameters=centres | parameters,
        uncertain=whole.uncertain,
        draws=whole.draws,
        draw_population=whole.draw_population,
    )


def check_limit(model: str, name: str, value: Any) -> None:
    limits = DISPLAYS[model].page_limits
    if name in limits and isinstance(value, int | float) and value > limits[name]:
        raise InputError(
            f"{name} cannot be {shown(as_whole(value))} on the page. Allowed: up to {limits[name]:,}. "
            "The command kinweight run takes more."
        )


def allowed_on_page(model: str, name: str) -> str:
    allowed = model_class(model).parameter_class.declarations()[name].allowed
    limit = DISPLAYS[model].page_limits.get(name)
    return re.sub(r"(?<= to )\d(?:[\d,]*\d)?", f"{limit:,} on the page", allowed) if limit else allowed


@contextmanager
def naming_page_limits() -> Iterator[None]:
    """A model's refusal names the model's own range, most of which the page would refuse in turn."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for model, display in DISPLAYS.items():
            for name in display.page_limits:
                if re.search(rf"\b{name} cannot be", message):
                    allowed = model_class(model).parameter_class.declarations()[name].allowed
                    message = message.replace(f"{allowed}.", f"{allowed_on_page(model, name)}.")
        raise InputError(message) from None
