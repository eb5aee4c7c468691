"""A run's people and records as plain values and arrays, and the way back."""

from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from kinweight.agents.ages import PROJECTED_AGES, age_index
from kinweight.agents.classes import Classes
from kinweight.agents.cohort import Cohort
from kinweight.agents.terms_by_age import TermsByAge
from kinweight.model.life_course.records.history import join_records
from kinweight.model.life_course.saving import users_additions
from kinweight.model.life_course.society import Count, Society

_NOT_COLUMNS = ("birth_step", "first_id", "age", "terms_by_age", "classes", "people")
_COLUMNS = tuple(field for field in fields(Cohort) if field.name not in _NOT_COLUMNS)
_HISTORY = "history."
FACTS = frozenset(
    {"seed", "step", "parameters", "first_id", "record_history", "people_edited", "person_class", "attributes",
     "numpy_state", "random_state"}
)  # fmt: skip


@dataclass
class Snapshot:
    """`facts` holds what JSON can; `arrays` the rest. The arrays may be the model's own, not copies."""

    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]


def take(society: Society, **of_model: Any) -> Snapshot:
    """`of_model` are the facts that the society does not hold, such as the seed."""
    arrays: dict[str, np.ndarray] = {
        "censuses": np.stack([count.census for count in society.counts]),
        "tallies": np.stack([*(count.tally for count in society.counts), society.flows]),
    }
    if diseases := [count.diseases for count in society.counts if count.diseases is not None]:
        arrays["diseases"] = np.stack(diseases)
    for step, count in society.counts_just_before.items():
        arrays |= {f"before_{step}.census": count.census, f"before_{step}.tally": count.tally}
    for cohort in society.cohorts:
        arrays |= {
            f"age_{cohort.age}.{c.name}": v for c in _COLUMNS if (v := getattr(cohort, c.name)) is not None
        }
    if society.friendships is not None:
        arrays["friendships"] = society.friendships
    if society.history is not None:
        arrays |= {_HISTORY + name: column for name, column in join_records(society.history).items()}
    facts = {
        "first_id": society.cohorts[0].first_id,
        "record_history": society.history is not None,
        "attributes": users_additions.of_people(society),
    }
    return Snapshot(of_model | facts, arrays)


def counts_in(snapshot: Snapshot) -> list[Count]:
    diseases = snapshot.arrays.get("diseases")
    return [
        Count(census, snapshot.arrays["tallies"][step], diseases=None if diseases is None else diseases[step])
        for step, census in enumerate(snapshot.arrays["censuses"])
    ]


def cohort_in(snapshot: Snapshot, age: int, terms: TermsByAge, classes: Classes) -> Cohort:
    """Its columns, without its ids."""
    arrays = snapshot.arrays
    stored = {c: arrays[key].copy() for c in _COLUMNS if (key := f"age_{age}.{c.name}") in arrays}
    columns: dict[str, Any] = {column.name: values for column, values in stored.items() if column.init}
    cohort = Cohort(snapshot.facts["step"] - age_index(age), 0, age, terms, classes, **columns)
    vars(cohort).update({column.name: values for column, values in stored.items() if not column.init})
    return cohort


def restore(society: Society, snapshot: Snapshot, terms: TermsByAge, classes: Classes) -> None:
    """Give a society its cohorts, life courses and friendships back. It has no agents yet."""
    facts, arrays = snapshot.facts, snapshot.arrays
    first_id = facts["first_id"]
    for age in (age for age in reversed(PROJECTED_AGES) if f"age_{age}.female" in arrays):
        cohort = cohort_in(snapshot, age, terms, classes)
        cohort.first_id = first_id
        society.cohorts.append(cohort)
        first_id += len(cohort)
    if facts["record_history"]:
        society.history = [{k.removeprefix(_HISTORY): v for k, v in arrays.items() if k.startswith(_HISTORY)}]
    society.flows = arrays["tallies"][-1].copy()
    society.counts_just_before = {
        step: Count(arrays[f"before_{step}.census"], arrays[f"before_{step}.tally"])
        for step in range(facts["step"] + 1)
        if f"before_{step}.census" in arrays
    }
    society.friendships = arrays.get("friendships")


def restore_agents(society: Society, snapshot: Snapshot) -> None:
    """A subclass's __init__ has just run a second time for each person; what it set once must stand."""
    for cohort in society.cohorts:
        for name in (column.name for column in _COLUMNS if column.name != "alive"):
            if (key := f"age_{cohort.age}.{name}") in snapshot.arrays:
                getattr(cohort, name)[:] = snapshot.arrays[key]
    for person_id, attributes in snapshot.facts["attributes"].items():
        if person := society.person(int(person_id)):
            person.__dict__.update(deepcopy(attributes))
