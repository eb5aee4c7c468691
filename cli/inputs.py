"""Turn a command's file and options into a scenario."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from kinweight.batch.files.values import parse_settings
from kinweight.batch.scenarios.loading import load_scenario, with_files_from
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.shared.errors import InputError, within


def chosen_scenario(
    file: Path | None, settings: list[str] | None = None, model: str | None = None, **fields: Any
) -> Scenario:
    """The file's scenario, or the default one, with the options that were given laid over it."""
    scenario = load_scenario(file) if file else None
    if scenario and model and model != scenario.model:
        raise InputError(f"{file}: its model is {scenario.model}, so --model {model} cannot be used with it.")
    if scenario is None:
        with within("--model"):
            scenario = Scenario(model=model) if model else Scenario()
    for name, value in fields.items():
        if value is not None:
            with within(f"--{name}"):
                scenario = replace(scenario, **{name: value})
    with within("--set"):
        return with_files_from(scenario.with_parameters(**parse_settings(settings or [])), Path())
