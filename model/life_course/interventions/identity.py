"""Which random draw decides whom an intervention covers, within a scenario and across several."""

import itertools
from collections.abc import Iterable, Sequence

from kinweight.model.life_course.interventions.entry import Intervention

Entries = tuple[Intervention, ...]
_WHEN_AND_WHO = ("from_year", "until_year", "from_age", "until_age", "group", "sex", "from_bmi", "lasting")
_HOW_MUCH = ("crs_shift", "bmi_shift", "coverage", "fade")


def draws(entries: Entries) -> dict[int, int]:
    """The draw of each entry that shifts people, by position. An entry added at the end changes no other's."""
    chosen: dict[int, int] = {}
    for position, entry in enumerate(entries):
        if entry.shifts_people:
            chosen[position] = _unused(chosen.values()) if entry.draw == "auto" else entry.draw
    return chosen


def with_shared_draws(scenarios: Sequence[Entries]) -> list[Entries]:
    """Give each entry the draw of the one most like it in earlier scenarios, so that it covers the same people.

    The first scenario stays as it is, and so does any whose draws agree already.
    """
    known: list[tuple[Intervention, int]] = []
    shared = []
    for entries in scenarios:
        own = draws(entries)
        chosen = _matched(entries, known) if known else own
        known += [pair for position in own if (pair := (entries[position], chosen[position])) not in known]
        if any(chosen[position] != own[position] and entries[position].coverage < 1 for position in own):
            entries = tuple(
                entry.model_copy(update={"draw": chosen[position]}) if position in chosen else entry
                for position, entry in enumerate(entries)
            )
        shared.append(entries)
    return shared


def _matched(entries: Entries, known: list[tuple[Intervention, int]]) -> dict[int, int]:
    """The closest matches go first, and no draw is handed out twice: look-alikes stay independent."""
    own = draws(entries)
    named = {entry.draw for entry in entries}
    chosen = {position: draw for position, draw in own.items() if draw in named}
    matches = sorted(
        (_distance(entries[position], other), position, draw) for position in own for other, draw in known
    )
    for _, position, draw in matches:
        if position not in chosen and draw not in chosen.values():
            chosen[position] = draw
    for position in own:
        chosen.setdefault(position, _unused(chosen.values()))
    return chosen


def _distance(one: Intervention, other: Intervention) -> tuple[int, int]:
    """What an intervention is counts before how large it is."""
    other_kind = (bool(one.crs_shift), bool(one.bmi_shift)) != (bool(other.crs_shift), bool(other.bmi_shift))
    what, size = (
        sum(getattr(one, name) != getattr(other, name) for name in names)
        for names in (_WHEN_AND_WHO, _HOW_MUCH)
    )
    return what + other_kind, size


def _unused(taken: Iterable[int]) -> int:
    return next(itertools.filterfalse(set(taken).__contains__, itertools.count()))
