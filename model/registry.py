"""The models, by the names that files and the command line use."""

from importlib import import_module
from typing import Any

from kinweight.model.errors import InputError, unknown_name
from kinweight.model.simulation import Simulation

DEFAULT_MODEL = "life-course"

# Imported on demand, so that a run pays only for the libraries of its own model.
_LOCATIONS = {
    "life-course": ("kinweight.model.life_course", "LifeCourseModel"),
}
MODEL_NAMES = tuple(_LOCATIONS)


def model_class(name: str) -> type[Simulation[Any]]:
    """The class of the model with this name."""
    if name not in _LOCATIONS:
        raise InputError(unknown_name("model", name, MODEL_NAMES))
    module, class_name = _LOCATIONS[name]
    found: type[Simulation[Any]] = getattr(import_module(module), class_name)
    return found
