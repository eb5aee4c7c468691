"""The models and their parameters."""

from kinweight.model.errors import InputError
from kinweight.model.interventions import Intervention
from kinweight.model.life_course import LifeCourseModel
from kinweight.model.parameters import LifeCourseParameters

__all__ = ["InputError", "Intervention", "LifeCourseModel", "LifeCourseParameters"]
