"""The models and their parameters."""

from kinweight.model.birth_histories.births_model import BirthsModel
from kinweight.model.equations.contagion import ContagionModel
from kinweight.model.equations.contagion_fit import fit_contagion
from kinweight.model.equations.diet import DietModel
from kinweight.model.equations.diet_equilibria import rates_for_prevalence
from kinweight.model.errors import InputError
from kinweight.model.generations.agent_based import GenerationsModel
from kinweight.model.generations.leslie import LeslieModel
from kinweight.model.interventions import Intervention
from kinweight.model.life_course import LifeCourseModel
from kinweight.model.parameters import LifeCourseParameters

__all__ = [
    "BirthsModel",
    "ContagionModel",
    "DietModel",
    "GenerationsModel",
    "InputError",
    "Intervention",
    "LeslieModel",
    "LifeCourseModel",
    "LifeCourseParameters",
    "fit_contagion",
    "rates_for_prevalence",
]
