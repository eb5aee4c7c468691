"""Read a scenario from a TOML file, a run.json, or the name of a built-in one or a country."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from kinweight.batch.countries.names import code_of, numbers, typed_name
from kinweight.batch.countries.sources import kept_path
from kinweight.batch.data.demography.parameters import demography_parameters
from kinweight.batch.files.documents import read_document, take_format_version
from kinweight.batch.scenarios.health import has_health, with_health
from kinweight.batch.scenarios.scenario import BUILT_IN, Scenario, ScenarioFields
from kinweight.batch.scenarios.version_1 import from_version_1
from kinweight.model.registry import DEFAULT_MODEL, parameter_class
from kinweight.model.shared.errors import InputError, did_you_mean, shown, unknown_name, within

_MOST_BASES = 20
log = logging.getLogger("kinweight")


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file or a run.json, or take a built-in scenario or a country, such as "mexico"."""
    return _load(Path(), path, ())


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def _load(folder: Path, name: str | PathLike[str], used_by: tuple[Path, ...]) -> Scenario:
    path = folder / name
    with within(path):
        path = path if path.is_file() else _named(str(name), path)
        if path.resolve() in used_by or len(used_by) > _MOST_BASES:
            raise InputError("it is its own base, or its bases go on too long.")
        return scenario_from(read_document(path), path, used_by=used_by)


def country_file(code: str) -> Path:
    """The scenario of the country with this three-letter code. It is made on first use."""
    if code == "USA":
        return BUILT_IN / "united-states.toml"
    if not kept_path(code).is_file():
        # Fitting is slow to import, and reads scenarios itself.
        from kinweight.batch.countries.keeping import make_country

        make_country(code)
    return kept_path(code)


def _named(name: str, path: Path) -> Path:
    """The file of a built-in scenario or of a country; otherwise `path`."""
    if name.lower() in built_in_names():
        return BUILT_IN / f"{name.lower()}.toml"
    if code := code_of(name):
        return country_file(code)
    known = [*built_in_names(), *(map(typed_name, numbers()) if name == Path(name).stem else ())]
    if not path.exists() and (hint := did_you_mean(name, known)):
        raise InputError(f"there is no such file, built-in scenario or country.{hint}")
    return path


def scenario_from(
    document: dict[str, Any], path: Path, also_allowed: Iterable[str] = (), used_by: tuple[Path, ...] = ()
) -> Scenario:
    """The scenario in a document that was read from `path`. Its `also_allowed` fields are the caller's."""
    if document.get("format") == "kinweight-run":
        return _recorded_scenario(document, path)
    document = dict(document)
    take_format_version(document, "scenario")
    special = {name: document.pop(name, None) for name in ("base", "intervention", "demography", "health")}
    own = ScenarioFields.declarations()
    for name in document:
        if name not in own and name not in also_allowed:
            raise InputError(_unknown_field(name, document, [*own, *special, *also_allowed]))
    checked = ScenarioFields.checked({name: document[name] for name in document if name in own}, "field")
    fields = {name: getattr(checked, name) for name in checked.model_fields_set}
    parameters = dict(fields.pop("parameters", {}))
    if (interventions := special["intervention"]) is not None:
        if "interventions" in parameters:
            raise InputError("give interventions as [[intervention]] entries or as a parameter, not both.")
        parameters["interventions"] = [interventions] if isinstance(interventions, dict) else interventions
    base = _base(special["base"], fields.get("model"), path, used_by)
    if special["demography"] is not None:
        with within("demography"):
            parameters |= _from_demography(special["demography"], base, parameters, path.parent)
    if special["health"] is not None or (special["demography"] is not None and has_health(base)):
        with within("health"):
            placed = base.with_parameters(
                **{k: v for k, v in parameters.items() if k in ("projection", "start_year")}
            )
            base = with_health(placed, special["health"], path.parent, special["demography"] is not None)
    if "population" in parameters:
        fields.setdefault("draw_population", 0)
    fields["assumptions"] = [*base.assumptions, *fields.get("assumptions", ())]
    if isinstance(parameters.get("interventions"), list):
        parameters["interventions"] = [
            *base.parameters.get("interventions", ()),
            *parameters["interventions"],
        ]
    # What this file gives, as a value or as a distribution, replaces both in the base.
    own_doubt = fields.pop("uncertain", {})
    fields["uncertain"] = {
        name: entry for name, entry in base.uncertain.items() if name not in parameters
    } | own_doubt
    fields["parameters"] = {
        name: value for name, value in base.parameters.items() if name not in own_doubt
    } | parameters
    scenario = replace(base, **{"name": "", **fields})
    if special["base"] is not None:
        scenario.tell_of_overruled([*parameters, *own_doubt])
    return with_files_from(scenario, path.parent)


def _base(name: object, model: str | None, path: Path, used_by: tuple[Path, ...]) -> Scenario:
    if name is None:
        return Scenario(model=model or DEFAULT_MODEL)
    if not isinstance(name, str) or not name:
        raise InputError(
            f"base cannot be {shown(name)}. Allowed: a path, a country, or one of {', '.join(built_in_names())}."
        )
    with within("base"):
        base = _load(path.parent, name, (*used_by, path.resolve()))
    if model not in (None, base.model):
        raise InputError(f"its model is {model}, but that of its base is {base.model}.")
    return base


def with_files_from(scenario: Scenario, folder: Path) -> Scenario:
    """Make the paths of data files absolute, so that a run.json or a worker finds them from anywhere."""
    named = {
        name: scenario.parameters[name]
        for name in parameter_class(scenario.model).file_parameters
        if scenario.parameters.get(name)
    }
    return scenario.with_parameters(**{name: str((folder / path).absolute()) for name, path in named.items()})


def _from_demography(files: Any, base: Scenario, own: dict[str, Any], folder: Path) -> dict[str, Any]:
    if base.model != DEFAULT_MODEL or not isinstance(files, dict):
        raise InputError("it must be a table, headed [demography], and needs the life-course model.")
    dated = base.with_parameters(
        projection="none", **{name: own[name] for name in own.keys() & {"start_year"}}
    )
    parameters = demography_parameters(files, folder, dated.checked_parameters().start_year)
    for name in sorted(parameters.keys() & own.keys()):
        raise InputError(f"{name} would come from a file, but is under [parameters] too. Keep one.")
    return parameters


def _recorded_scenario(document: dict[str, Any], path: Path) -> Scenario:
    version = take_format_version(document, "run")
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
    scenario = Scenario(
        **{name: document[name] for name in ScenarioFields.declarations() if name in document}
    )
    return scenario if version > 1 else from_version_1([scenario])[0]


def _unknown_field(name: str, document: dict[str, Any], known: list[str]) -> str:
    model = document.get("model", DEFAULT_MODEL)
    if name == "interventions":
        return unknown_name("field", name, known)
    if isinstance(model, str) and name in parameter_class(model).declarations():
        return f"{name} is a parameter. Put it under [parameters]."
    if name in ("vary", "design", "setting"):
        return f"{name} belongs in a sweep. Use `kinweight sweep` for this file."
    return unknown_name("field", name, known)
