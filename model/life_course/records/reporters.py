"""What the life-course model's DataCollector gathers at each step."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import mesa
import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, age_index, age_label
from kinweight.model.life_course.records.census import PEOPLE, adult_prevalence, prevalence
from kinweight.model.life_course.society import Society
from kinweight.model.shared.errors import InputError, did_you_mean, shown

_MISSING = object()


def model_reporters(society: Society) -> dict[str, Any]:
    """Mesa calls a reporter that is given as [function, arguments] with those arguments."""
    return {
        "year": "year",
        "people": [_people, [society]],
        "obesity_adults": [_adult_obesity, [society]],
        **{f"obesity_{age_label(age).replace('-', '_')}": [_obesity, [society, age]] for age in AGES},
    }


@dataclass
class AgentReporter:
    """Reports a value as it is now. Mesa's own would keep a list that later changes, and cannot be pickled."""

    source: str | Callable[..., Any]
    """The name of an attribute, which people may come to have during the run; or a function."""
    arguments: Sequence[Any] = ()
    was_found: bool = False

    def __call__(self, agent: object) -> Any:
        if not isinstance(self.source, str):
            return _as_it_is_now(self.source(agent, *self.arguments))
        value = getattr(agent, self.source, _MISSING)
        self.was_found = self.was_found or value is not _MISSING
        return None if value is _MISSING else _as_it_is_now(value)


def agent_reporters_of(given: Mapping[str, Any] | None) -> dict[str, AgentReporter]:
    return {
        name: AgentReporter(*reporter) if isinstance(reporter, list) else AgentReporter(reporter)
        for name, reporter in (given or {}).items()
    }


def check_reported(model: mesa.Model, at_the_end: bool) -> None:
    """Refuse an attribute that nobody has had and no class's code names: at once if it looks misspelt."""
    for name, reporter in model.datacollector.agent_reporters.items():
        if (
            isinstance(reporter, AgentReporter)
            and isinstance(reporter.source, str)
            and not reporter.was_found
        ):
            someone = next(iter(model.agents), None)
            hint = did_you_mean(
                reporter.source, [known for known in dir(someone) if not known.startswith("_")]
            )
            classes = (type(model), *model.agents_by_type)
            if someone and (hint or at_the_end) and reporter.source not in _names_in(classes):
                raise InputError(f"agent_reporters: {name}: no person has {shown(reporter.source)}.{hint}")


def _names_in(classes: Iterable[type]) -> set[object]:
    methods = (member for kind in classes for base in kind.__mro__ for member in vars(base).values())
    codes = [method.__code__ for method in methods if isinstance(method, FunctionType)]
    return {word for code in codes for word in (*code.co_names, *code.co_consts) if isinstance(word, str)}


def _as_it_is_now(value: Any) -> Any:
    """Containers are copied at every depth. The agents in them are not, or the whole model would be."""
    if isinstance(value, str | int | float | None):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(_as_it_is_now, value))
    if isinstance(value, dict):
        copied = copy(value)
        for key, item in value.items():
            copied[key] = _as_it_is_now(item)
        return copied
    return (
        copy(value)
        if isinstance(value, list | set | deque | np.ndarray | pd.Series | pd.DataFrame)
        else value
    )


def _people(society: Society) -> int:
    return int(society.census[..., PEOPLE].sum())


def _adult_obesity(society: Society) -> float:
    return adult_prevalence(society.census)


def _obesity(society: Society, age: int) -> float:
    return prevalence(society.census[age_index(age)])
