"""The sizes and options that the life-course model refuses, and the growth at which a run stops."""

from collections.abc import Mapping
from typing import Any

from kinweight.agents.person import Person
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.shared.errors import InputError, shown
from kinweight.model.shared.limits import check_agent_count, check_flag

MOST_HISTORY_ROWS = 50_000_000


def check_size(parameters: LifeCourseParameters, track_agents: bool, record_history: bool) -> None:
    """Refuse, before any work, what would not fit in memory."""
    check_agent_count(parameters.population, track_agents)
    if record_history and parameters.population * (parameters.steps + 1) > MOST_HISTORY_ROWS:
        raise InputError(
            f"life courses of {parameters.population:,} people for {parameters.steps:,} steps are too many. "
            f"Allowed: up to {MOST_HISTORY_ROWS:,} rows (people times steps)."
        )


def reason_to_stop(parameters: LifeCourseParameters, people: int, history_rows: int) -> str | None:
    """Why a growing population cannot take another step, if it cannot."""
    if people > parameters.population_limit:
        return (
            f"the population grew to {people:,}, past the limit of {parameters.population_limit:,}. "
            "Lower total_fertility or population, or raise max_population."
        )
    if history_rows > MOST_HISTORY_ROWS:
        return f"the life courses grew past {MOST_HISTORY_ROWS:,} rows. Lower total_fertility or population."
    return None


def check_options(
    track_agents: object,
    record_history: object,
    person_class: object,
    reporters: object,
    friend_generator: object,
) -> None:
    """Refuse options of the wrong type, and those that need agents when there are none."""
    check_flag("track_agents", track_agents)
    check_flag("record_history", record_history)
    if not (isinstance(person_class, type) and issubclass(person_class, Person)):
        raise InputError(f"person_class cannot be {shown(person_class)}. Allowed: a subclass of Person.")
    if friend_generator is not None and not callable(friend_generator):
        raise InputError(f"friend_generator cannot be {shown(friend_generator)}. Allowed: a function.")
    if not track_agents and (person_class is not Person or reporters):
        raise InputError("person_class and agent_reporters need track_agents=True.")


def check_resumable(facts: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """A snapshot holds no code, so whatever code it was made with must be given again."""
    if facts["person_class"] and options.get("person_class", Person) is Person:
        raise InputError(
            f"it was saved with person_class={facts['person_class']}. Load it from Python and pass that class."
        )
    if facts.get("friend_generator") and options.get("friend_generator") is None:
        raise InputError("it was saved with a friend_generator. Load it from Python and pass that function.")
    if facts["attributes"] and not options.get("track_agents", True):
        raise InputError(
            "its people have attributes of their own. Load it from Python with track_agents=True."
        )
