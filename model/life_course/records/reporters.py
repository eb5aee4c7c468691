"""What the life-course model's DataCollector gathers at each step."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from kinweight.agents.ages import AGES, age_index, age_label
from kinweight.agents.mesa_versions import MISSING_ATTRIBUTE
from kinweight.model.life_course.records.census import PEOPLE, adult_prevalence, prevalence
from kinweight.model.life_course.society import Society


def model_reporters(society: Society) -> dict[str, Any]:
    """Mesa calls a reporter that is given as [function, arguments] with those arguments."""
    return {
        "year": "year",
        "people": [_people, [society]],
        "obesity_adults": [_adult_obesity, [society]],
        **{f"obesity_{age_label(age).replace('-', '_')}": [_obesity, [society, age]] for age in AGES},
    }


def picklable(agent_reporters: Mapping[str, Any] | None) -> dict[str, Any]:
    """Mesa would wrap a name or a [function, arguments] in a local function, which pickle refuses."""
    reporters = dict(agent_reporters or {})
    for name, reporter in reporters.items():
        if isinstance(reporter, str):
            reporters[name] = partial(_call, getattr, [reporter, *MISSING_ATTRIBUTE])
        elif isinstance(reporter, list):
            reporters[name] = partial(_call, *reporter)
    return reporters


def _call(function: Callable[..., Any], arguments: list[Any], agent: object) -> Any:
    return function(agent, *arguments)


def _people(society: Society) -> int:
    return int(society.censuses[-1][..., PEOPLE].sum())


def _adult_obesity(society: Society) -> float:
    return adult_prevalence(society.censuses[-1])


def _obesity(society: Society, age: int) -> float:
    return prevalence(society.censuses[-1][age_index(age)])
