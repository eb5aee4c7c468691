"""A run's tables of births, deaths and diseases. Runs that differ only in their shifts can share them."""

from typing import NamedTuple, Self

from kinweight.model.life_course.demography.real_country import Country
from kinweight.model.life_course.demography.stylised import Demography
from kinweight.model.life_course.events.deaths.mortality_by_bmi import GradedMortality
from kinweight.model.life_course.events.diseases.rates import DiseaseRates, disease_rates
from kinweight.model.life_course.parameters.whole import LifeCourseParameters


class Rates(NamedTuple):
    demography: Demography
    mortality: GradedMortality
    diseases: DiseaseRates | None

    @classmethod
    def of(cls, parameters: LifeCourseParameters, seed: int) -> Self:
        projection, health = parameters.projection, parameters.health
        demography = (
            Demography(parameters, seed) if projection == "none" else Country(parameters, seed, projection)
        )
        diseases = None if health == "none" else disease_rates(health, parameters, demography.survival)
        return cls(demography, GradedMortality(demography.survival), diseases)
