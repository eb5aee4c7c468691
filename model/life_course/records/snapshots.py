"""The whole state of a life-course model as plain values and arrays, and the way back."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from kinweight.agents.ages import AGES, age_index
from kinweight.agents.cohort import Cohort
from kinweight.agents.mesa_versions import advance_clock
from kinweight.agents.person import Person
from kinweight.model.errors import InputError
from kinweight.model.history import join_records

if TYPE_CHECKING:
    from kinweight.model.life_course import LifeCourseModel

M = TypeVar("M", bound="LifeCourseModel")

_NOT_COLUMNS = ("birth_step", "first_id", "age", "terms", "people")
_COLUMNS = tuple(field for field in fields(Cohort) if field.name not in _NOT_COLUMNS)
_BUILT_IN_ATTRIBUTES = frozenset({"model", "unique_id", "pos", "_cohort", "_row", "_at_death"})
FACTS = frozenset(
    {"seed", "step", "parameters", "first_id", "record_history", "people_edited", "person_class", "attributes",
     "numpy_state", "random_state"}
)  # fmt: skip


@dataclass
class Snapshot:
    """`facts` holds what JSON can; `arrays` the rest. The arrays may be the model's own, not copies."""

    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]


def take(model: LifeCourseModel) -> Snapshot:
    arrays: dict[str, np.ndarray] = {"censuses": np.stack(model._censuses)}
    for cohort in model._cohorts:
        arrays |= {
            f"age_{cohort.age}.{c.name}": v for c in _COLUMNS if (v := getattr(cohort, c.name)) is not None
        }
    if model._friendships is not None:
        arrays["friendships"] = model._friendships
    if model.record_history:
        arrays |= {f"history.{name}": column for name, column in join_records(model._history).items()}
    subclassed = model.person_class is not Person
    facts = {
        "seed": model.run_seed,
        "step": model.current_step,
        "parameters": model.parameters.plain(),
        "first_id": model._cohorts[0].first_id,
        "record_history": bool(model.record_history),
        "people_edited": model.people_edited,
        "person_class": model.person_class.__name__ if subclassed else None,
        "friend_generator": model.friend_generator is not None,
        "attributes": _added_attributes(model),
        "numpy_state": model.rng.bit_generator.state,
        "random_state": model.random.getstate(),
    }
    return Snapshot(facts, arrays)


def rebuild(model_class: type[M], snapshot: Snapshot, **options: Any) -> M:
    """A new model in the state of a snapshot. `options` are the constructor's."""
    facts = snapshot.facts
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
    return model_class(
        rng=facts["seed"], record_history=facts["record_history"], _snapshot=snapshot,
        **options, **facts["parameters"],
    )  # fmt: skip


def restore(model: LifeCourseModel, snapshot: Snapshot) -> None:
    """Fill a model that has no people yet."""
    facts, arrays = snapshot.facts, snapshot.arrays
    censuses = iter(arrays["censuses"])

    def replay_step() -> None:
        model.current_step = len(model._censuses)
        model._censuses.append(next(censuses))
        model.datacollector.collect(model)

    replay_step()
    advance_clock(model, facts["step"], replay_step)
    model._apply_rules()
    first_id = facts["first_id"]
    for age in reversed(AGES):
        cohort = _cohort(model, age, first_id, arrays)
        model._add_cohort(cohort)
        first_id += len(cohort)
    if facts["record_history"]:
        prefix = "history."
        model._history.append({k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)})
    _undo_edits_of_constructors(model, arrays)
    for person_id, attributes in facts["attributes"].items():
        vars(model.person(int(person_id))).update(deepcopy(attributes))
    model._friendships = arrays.get("friendships")
    model.people_edited = facts["people_edited"]
    model.rng.bit_generator.state = facts["numpy_state"]
    version, state, spare_gauss = facts["random_state"]
    model.random.setstate((version, tuple(state), spare_gauss))
    model._check_growth()
    model._update_running()


def _cohort(model: LifeCourseModel, age: int, first_id: int, arrays: dict[str, np.ndarray]) -> Cohort:
    stored = {
        column: arrays[key].copy() for column in _COLUMNS if (key := f"age_{age}.{column.name}") in arrays
    }
    columns: dict[str, Any] = {column.name: values for column, values in stored.items() if column.init}
    later = {column.name: values for column, values in stored.items() if not column.init}
    cohort = Cohort(model.current_step - age_index(age), first_id, age, model._terms[age], **columns)
    vars(cohort).update(later)
    return cohort


def _undo_edits_of_constructors(model: LifeCourseModel, arrays: dict[str, np.ndarray]) -> None:
    """A subclass's __init__ has just run a second time for each person; what it set once must stand."""
    for cohort in model._cohorts:
        for name in ("prs", "crs", "upper"):
            getattr(cohort, name)[:] = arrays[f"age_{cohort.age}.{name}"]


def _added_attributes(model: LifeCourseModel) -> dict[str, dict[str, Any]]:
    added = {}
    for cohort in model._cohorts:
        for person in filter(None, cohort.people):
            if own := {
                name: value for name, value in vars(person).items() if name not in _BUILT_IN_ATTRIBUTES
            }:
                added[str(person.unique_id)] = own
    _check_attributes(added)
    return added


def _check_attributes(attributes: dict[str, dict[str, Any]]) -> None:
    for person_id, own in attributes.items():
        for name, value in own.items():
            if not _survives_json(value):
                raise InputError(
                    f"person {person_id} has {name}, a {type(value).__name__}, which cannot be saved or branched. "
                    "Allowed: numbers, text, booleans, None, and lists or text-keyed dictionaries of them."
                )


def _survives_json(value: object) -> bool:
    if type(value) is list:
        return all(map(_survives_json, value))
    if type(value) is dict:
        return all(type(key) is str and _survives_json(item) for key, item in value.items())
    return value is None or isinstance(value, str | int | float | np.integer | np.floating | np.bool_)
