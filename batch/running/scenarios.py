"""A scenario: a model, its parameters and a seed, from Python, a TOML file or a run.json."""

import json
import logging
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import tomli_w

from kinweight.batch.data.demography import demography_parameters
from kinweight.batch.data.model_files import file_options
from kinweight.batch.files.documents import FORMAT_VERSIONS, read_document, take_format_version
from kinweight.model.registry import DEFAULT_MODEL, model_class
from kinweight.model.shared.declarations import Declared, integer, other
from kinweight.model.shared.errors import InputError, shown, unknown_name, within
from kinweight.model.shared.simulation import Simulation
from kinweight.model.shared.streams import LARGEST_SEED, replicate_seed

MOST_REPLICATES = 100_000
log = logging.getLogger("kinweight")


class _Fields(Declared):
    model: str = other(DEFAULT_MODEL, "the name of a model, in quotes", "The model to run.")
    name: str = other("", "text, in quotes", "A title for figures.")
    seed: int = integer(0, 0, LARGEST_SEED, "The seed.")
    replicates: int = integer(1, 1, MOST_REPLICATES, "How many independent runs to make.")
    parameters: dict[str, Any] = other({}, "a table, headed [parameters]", "The model's parameters.")


@dataclass(frozen=True)
class Scenario:
    """All that is needed to repeat a run. It is checked when it is made."""

    parameters: Mapping[str, Any] = field(default_factory=dict)
    model: str = DEFAULT_MODEL
    seed: int = 0
    replicates: int = 1
    name: str = ""

    def __post_init__(self) -> None:
        fields = _Fields.checked(vars(self), "field")
        for misplaced in sorted(fields.parameters.keys() & {"seed", "model", "replicates", "name"}):
            raise InputError(f"{misplaced} is not a parameter. In a file it goes above [parameters].")
        vars(self).update(dict(fields))
        plain = self.checked_parameters().plain()
        vars(self)["parameters"] = {name: plain[name] for name in self.parameters}

    @classmethod
    def of(cls, model: Simulation[Any], name: str = "") -> Self:
        """The scenario that repeats a model's run."""
        return cls(model.parameters.changed(), model.name, model.run_seed, name=name)

    @property
    def model_class(self) -> type[Simulation[Any]]:
        return model_class(self.model)

    def checked_parameters(self) -> Any:
        """Every parameter, with the defaults filled in."""
        return self.model_class.parameter_class.checked(self.parameters)

    def with_parameters(self, **changes: Any) -> Self:
        """A copy with some parameters replaced."""
        return replace(self, parameters={**self.parameters, **changes})

    def build(self, replicate: int = 0, **options: Any) -> Simulation[Any]:
        """The model at step 0. It has no agent objects unless `options` ask for them."""
        options = {
            **self.model_class.without_agents,
            **file_options(self.model_class, self.parameters),
            **options,
        }
        return self.model_class(rng=replicate_seed(self.seed, replicate), **options, **self.parameters)

    def as_one_run(self) -> Self:
        """Hand the replicates to a model that makes and compares its own."""
        own_count = self.model_class.replicates_parameter
        if own_count is None or self.replicates == 1:
            return self
        return replace(self.with_parameters(**{own_count: self.replicates}), replicates=1)

    def record(self) -> dict[str, Any]:
        """The scenario with every parameter written out, so that it outlasts a change of defaults."""
        return {**vars(self), "parameters": self.checked_parameters().plain()}

    def to_toml(self) -> str:
        """The text of a scenario file."""
        parameters = dict(self.parameters)
        document: dict[str, Any] = {"format_version": FORMAT_VERSIONS["scenario"], "model": self.model}
        document |= {"name": self.name} if self.name else {}
        document |= {"seed": self.seed} | ({"replicates": self.replicates} if self.replicates > 1 else {})
        interventions = parameters.pop("interventions", [])
        document |= {"parameters": parameters} | ({"intervention": interventions} if interventions else {})
        return tomli_w.dumps(document)


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file or a run.json."""
    with within(path):
        return scenario_from(read_document(Path(path)), Path(path))


def scenario_from(document: dict[str, Any], path: Path, also_allowed: Iterable[str] = ()) -> Scenario:
    """The scenario in a document that was read from `path`. Its `also_allowed` fields are the caller's."""
    if document.get("format") == "kinweight-run":
        return _recorded_scenario(document, path)
    document = dict(document)
    take_format_version(document, "scenario")
    interventions = document.pop("intervention", None)
    demography = document.pop("demography", None)
    own = _Fields.declarations()
    for name in document:
        if name not in own and name not in also_allowed:
            raise InputError(
                _unknown_field(name, document, [*own, "intervention", "demography", *also_allowed])
            )
    fields = dict(_Fields.checked({name: document[name] for name in document if name in own}, "field"))
    if interventions is not None:
        if "interventions" in fields["parameters"]:
            raise InputError("give interventions as [[intervention]] entries or as a parameter, not both.")
        listed = [interventions] if isinstance(interventions, dict) else interventions
        fields["parameters"] = {**fields["parameters"], "interventions": listed}
    scenario = Scenario(**fields)
    if demography is not None:
        with within("demography"):
            scenario = _with_demography(scenario, demography, path.parent)
    return with_files_from(scenario, path.parent)


def with_files_from(scenario: Scenario, folder: Path) -> Scenario:
    """Make the paths of data files absolute, so that a run.json or a worker finds them from anywhere."""
    named = {
        name: scenario.parameters[name]
        for name in scenario.model_class.file_parameters
        if scenario.parameters.get(name)
    }
    return scenario.with_parameters(**{name: str((folder / path).absolute()) for name, path in named.items()})


def _with_demography(scenario: Scenario, files: Any, folder: Path) -> Scenario:
    if scenario.model != DEFAULT_MODEL or not isinstance(files, dict):
        raise InputError("it must be a table, headed [demography], and needs the life-course model.")
    parameters = demography_parameters(files, folder, scenario.checked_parameters().start_year)
    for name in sorted(parameters.keys() & scenario.parameters.keys()):
        raise InputError(f"{name} would come from a file, but is under [parameters] too. Keep one.")
    return scenario.with_parameters(**parameters)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """NAME=VALUE pairs as a dictionary. A value is read as TOML, or else as a bare word."""
    return {name: parse_value(text) for name, text in split_settings(settings).items()}


def split_settings(settings: Iterable[str]) -> dict[str, str]:
    parsed = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise InputError(f"{shown(setting)} is not of the form NAME=VALUE.")
        parsed[name] = text
    return parsed


def format_value(value: Any) -> str:
    """The text that `parse_value` reads back as this value."""
    return value if isinstance(value, str) else _inline_toml(value)


def _inline_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline_toml(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")


def parse_value(text: str) -> Any:
    """A value as TOML, or else as a bare word."""
    text = text.strip()
    try:
        (value,) = tomllib.loads("value = " + re.sub(r"^([-+]?)\.(?=\d)", r"\g<1>0.", text)).values()
    except (ValueError, RecursionError):
        return text
    return value


def _recorded_scenario(document: dict[str, Any], path: Path) -> Scenario:
    take_format_version(document, "run")
    if document.get("people_edited"):
        raise InputError(
            "people in this run were changed from Python, so it cannot be repeated from its seed."
        )
    for name in ("model", "seed", "parameters"):
        if name not in document:
            raise InputError(f"{name} is missing from this record of a run.")
    versions = document.get("versions")
    if isinstance(versions, dict) and versions.get("numpy", np.__version__) != np.__version__:
        log.warning(
            "%s was made with numpy %s; another version may draw other numbers.", path, versions["numpy"]
        )
    return Scenario(**{name: document[name] for name in _Fields.declarations() if name in document})


def _unknown_field(name: str, document: dict[str, Any], known: list[str]) -> str:
    model = document.get("model", DEFAULT_MODEL)
    if name == "interventions":
        return unknown_name("field", name, known)
    if isinstance(model, str) and name in model_class(model).parameter_class.declarations():
        return f"{name} is a parameter. Put it under [parameters]."
    if name in ("vary", "design", "setting"):
        return f"{name} belongs in a sweep. Use `kinweight sweep` for this file."
    return unknown_name("field", name, known)
