"""A scenario's interventions with all that identifies each: its fields, its distributions and its random draws."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kinweight.model.life_course.interventions.entry import COSTS, EFFECTS, Intervention
from kinweight.model.life_course.interventions.identity import (
    HOW_MUCH,
    WHEN,
    WHO,
    coverage_draws,
    usual_order,
)

OF_INTERVENTION = re.compile(r"intervention\.([1-9]\d*)\.(\w+)")
KEY = "key"
DEFAULTS = {name: declaration.default for name, declaration in Intervention.declarations().items()}


def name_of(position: int, field: str) -> str:
    """As [uncertain] names a field of an intervention."""
    return f"intervention.{position + 1}.{field}"


def doubts_of(uncertain: Mapping[str, Any], position: int) -> dict[str, Any]:
    """The distributions of one intervention, by field."""
    found = ((OF_INTERVENTION.fullmatch(name), entry) for name, entry in uncertain.items())
    return {match[2]: entry for match, entry in found if match and int(match[1]) == position + 1}


@dataclass(frozen=True)
class Listed:
    position: int
    entry: Intervention
    doubts: dict[str, Any]
    """Its distributions by field, without their keys."""
    draw: int
    """Decides whom it covers."""
    keys: dict[str, str]
    """By field, the key of the random number that its distribution takes."""

    @property
    def shifts_people(self) -> bool:
        return self.entry.shifts_people or bool(self.doubts.keys() & {*EFFECTS, *COSTS})

    @property
    def covers_by_chance(self) -> bool:
        return self.shifts_people and (self.entry.coverage < 1 or "coverage" in self.doubts)

    def is_same_as(self, other: "Listed") -> bool:
        fields = [vars(each.entry) | {"draw": None} for each in (self, other)]
        same_people = self.draw == other.draw or not self.covers_by_chance
        return (
            fields[0] == fields[1] and same_people and (self.doubts, self.keys) == (other.doubts, other.keys)
        )


def listed(
    entries: Sequence[Intervention], uncertain: Mapping[str, Any], order: Sequence[int] | None = None
) -> list[Listed]:
    """In their usual order, by which they get their draws and keys unless they name their own."""
    given = [doubts_of(uncertain, position) for position in range(len(entries))]
    bare = [
        {field: {k: v for k, v in entry.items() if k != KEY} for field, entry in each.items()}
        for each in given
    ]
    if order is None:
        order = usual_order(
            entries,
            [json.dumps(each, sort_keys=True) if any(each) else "" for each in zip(bare, given, strict=True)],
        )
    draws = coverage_draws(entries, order)
    return [
        Listed(
            position,
            entries[position],
            bare[position],
            draws[position],
            {field: entry.get(KEY, name_of(rank, field)) for field, entry in given[position].items()},
        )
        for rank, position in enumerate(order)
    ]


def distance(one: Mapping[str, Any], other: Mapping[str, Any]) -> tuple[int, int]:
    """Between the fields of two interventions. What one is counts before how large it is."""
    one, other = DEFAULTS | dict(one), DEFAULTS | dict(other)
    other_kind = any(bool(one[name]) != bool(other[name]) for name in EFFECTS)
    what, size = (sum(one[name] != other[name] for name in names) for names in ((*WHEN, *WHO), HOW_MUCH))
    return what + other_kind, size
