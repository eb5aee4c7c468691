"""What the life-course model's DataCollector gathers at each step."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from kinweight.agents.ages import AGES, age_index, age_label
from kinweight.model.census import PEOPLE, adult_prevalence, prevalence

if TYPE_CHECKING:
    from kinweight.model.life_course import LifeCourseModel


def _people(model: LifeCourseModel) -> int:
    return int(model._censuses[-1][..., PEOPLE].sum())


def _obesity(ages: int, model: LifeCourseModel) -> float:
    return prevalence(model._censuses[-1][ages])


MODEL_REPORTERS = {
    "year": "year",
    "people": _people,
    "obesity_adults": lambda model: adult_prevalence(model._censuses[-1]),
    **{f"obesity_{age_label(age).replace('-', '_')}": partial(_obesity, age_index(age)) for age in AGES},
}
