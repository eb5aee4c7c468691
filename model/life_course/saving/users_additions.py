"""What users' code has added to a model or its people. A snapshot keeps it, or says that it cannot."""

from collections.abc import Mapping
from copy import deepcopy
from inspect import getattr_static
from typing import Any

import mesa
import numpy as np

from kinweight.agents.mesa_versions import has_scheduled_events
from kinweight.agents.person import Person, added_attributes
from kinweight.model.life_course.society import Society
from kinweight.model.shared.errors import InputError, assume

_INSTEAD = "branch() and pickle keep everything."


def of_people(society: Society) -> dict[str, dict[str, Any]]:
    """Each person's own attributes, by id."""
    return {
        str(person.unique_id): _storable(f"person {person.unique_id}", own)
        for cohort in society.cohorts
        for person in filter(None, cohort.people)
        if (own := added_attributes(person))
    }


def of_model(model: mesa.Model, plain: mesa.Model) -> dict[str, Any]:
    """The facts in which a model goes beyond a `plain` one."""
    for kind, agents in model.agents_by_type.items():
        if len(agents) and not issubclass(kind, Person):
            raise InputError(f"a checkpoint holds only people, not {kind.__name__} agents. {_INSTEAD}")
    if has_scheduled_events(model):
        raise InputError(f"a checkpoint cannot hold scheduled events. {_INSTEAD}")
    own = _storable("the model", {name: v for name, v in vars(model).items() if name not in vars(plain)})
    if reporters := model.datacollector.model_reporters.keys() - plain.datacollector.model_reporters.keys():
        assume(f"A checkpoint leaves out your model reporters ({', '.join(sorted(reporters))}). {_INSTEAD}")
    subclass = type(model)
    has_own_rules = any(
        getattr_static(subclass, name) is not getattr_static(type(plain), name)
        for name in dir(type(plain))
        if not name.startswith("__")
    )
    return {"model_class": subclass.__name__ if has_own_rules else None, "model_attributes": own}


def restore_model(model: mesa.Model, facts: Mapping[str, Any]) -> None:
    vars(model).update(deepcopy(facts.get("model_attributes", {})))


def _storable(owner: str, attributes: dict[str, Any]) -> dict[str, Any]:
    for name, value in attributes.items():
        if not _survives_json(value):
            raise InputError(
                f"{owner} has {name}, a {type(value).__name__}, which a checkpoint cannot hold. Allowed: "
                f"numbers, text, booleans, None, and lists or text-keyed dictionaries of them. {_INSTEAD}"
            )
    return attributes


def _survives_json(value: object) -> bool:
    if type(value) is list:
        return all(map(_survives_json, value))
    if type(value) is dict:
        return all(type(key) is str and _survives_json(item) for key, item in value.items())
    return value is None or isinstance(value, str | int | float | np.integer | np.floating | np.bool_)
