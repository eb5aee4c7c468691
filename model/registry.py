"""The models, by the names that files and the command line use. Each is imported when it is first needed."""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING, Any

from kinweight.model.shared.errors import check_names

if TYPE_CHECKING:
    from kinweight.model.shared.declarations import Declared
    from kinweight.model.shared.simulation import Simulation

# Each model and its parameters, which can be checked without the second that it takes to import Mesa.
_CLASSES = {
    "life-course": ("life_course.model:LifeCourseModel", "life_course.parameters.whole:LifeCourseParameters"),
    "generations": ("generations.model:GenerationsModel", "generations.parameters:GenerationsParameters"),
    "leslie": ("leslie.model:LeslieModel", "generations.parameters:LeslieParameters"),
    "contagion": ("contagion.model:ContagionModel", "contagion.parameters:ContagionParameters"),
    "diet": ("diet.model:DietModel", "diet.parameters:DietParameters"),
    "births": ("births.model:BirthsModel", "births.parameters:BirthsParameters"),
}
MODEL_NAMES = tuple(_CLASSES)
DEFAULT_MODEL = MODEL_NAMES[0]


def model_class(name: str) -> type[Simulation[Any]]:
    """The class of the model with this name."""
    found: type[Simulation[Any]] = _resolve(name, 0)
    return found


def parameter_class(name: str) -> type[Declared]:
    """The class of that model's parameters."""
    found: type[Declared] = _resolve(name, 1)
    return found


def _resolve(name: str, position: int) -> Any:
    check_names("model", [name], MODEL_NAMES)
    return pkgutil.resolve_name(f"kinweight.model.{_CLASSES[name][position]}")
