"""Two runs that differ only in what interventions do to people later can share their founders and their tables."""

from copy import copy
from dataclasses import replace

from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.society import Society

_OF_LATER_STEPS = frozenset({"interventions", "passed_on"})


def start_alike(first: LifeCourseParameters, second: LifeCourseParameters) -> bool:
    entries = (*first.interventions, *second.interventions)
    if any(entry.parameters or entry.from_year <= first.start_year for entry in entries):
        return False
    return all(value == getattr(second, name) for name, value in first if name not in _OF_LATER_STEPS)


def own_copy(society: Society) -> Society:
    """Of a society at step 0 that has no agents and keeps no history."""
    return replace(society.understudy(), counts=copy(society.counts), counts_just_before={})
