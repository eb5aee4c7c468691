"""The models, by the names that files and the command line use. Each is imported when it is first needed."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING, Any

from kinweight.model.shared.errors import check_names

if TYPE_CHECKING:
    from kinweight.model.shared.simulation import Simulation

_CLASSES = {
    "life-course": "life_course.model:LifeCourseModel",
    "generations": "generations.model:GenerationsModel",
    "leslie": "leslie.model:LeslieModel",
    "contagion": "contagion.model:ContagionModel",
    "diet": "diet.model:DietModel",
    "births": "births.model:BirthsModel",
}
MODEL_NAMES = tuple(_CLASSES)
DEFAULT_MODEL = MODEL_NAMES[0]


def model_class(name: str) -> type[Simulation[Any]]:
    """The class of the model with this name."""
    check_names("model", [name], MODEL_NAMES)
    found: type[Simulation[Any]] = pkgutil.resolve_name(f"kinweight.model.{_CLASSES[name]}")
    return found
