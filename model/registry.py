"""The models, by the names that files and the command line use."""

from typing import Any

from kinweight.model.birth_histories.births_model import BirthsModel
from kinweight.model.equations.contagion import ContagionModel
from kinweight.model.equations.diet import DietModel
from kinweight.model.errors import InputError, unknown_name
from kinweight.model.generations.agent_based import GenerationsModel
from kinweight.model.generations.leslie import LeslieModel
from kinweight.model.life_course import LifeCourseModel
from kinweight.model.simulation import Simulation

_CLASSES: tuple[type[Simulation[Any]], ...] = (
    LifeCourseModel,
    GenerationsModel,
    LeslieModel,
    ContagionModel,
    DietModel,
    BirthsModel,
)
_BY_NAME = {model.name: model for model in _CLASSES}
MODEL_NAMES = tuple(_BY_NAME)
DEFAULT_MODEL = LifeCourseModel.name


def model_class(name: str) -> type[Simulation[Any]]:
    """The class of the model with this name."""
    if name not in _BY_NAME:
        raise InputError(unknown_name("model", name, MODEL_NAMES))
    return _BY_NAME[name]
