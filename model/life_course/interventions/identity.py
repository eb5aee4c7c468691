"""An intervention is known by what it is, so its place in a list decides nothing."""

import itertools
from collections.abc import Iterable, Sequence

from kinweight.model.life_course.interventions.entry import Intervention

WHO = ("from_age", "until_age", "group", "sex", "from_bmi", "lasting")
WHEN = ("from_year", "until_year")
HOW_MUCH = (
    "crs_shift",
    "bmi_shift",
    "coverage",
    "fade",
    "kcal_shift",
    "weight_change",
    "stopping",
    "cost",
    "one_off_cost",
)


def usual_order(entries: Sequence[Intervention], doubts: Sequence[str] | None = None) -> list[int]:
    """The positions of the entries, by their start and then by their content. Those that shift nobody come last.

    So an entry changes the rank of none that starts before it. `doubts` describe each one's uncertain fields.
    """

    def rank(position: int) -> tuple[object, ...]:
        entry, doubt = entries[position], doubts[position] if doubts else ""
        content = (
            str(entry.group) if name == "group" else getattr(entry, name) for name in (*WHEN, *WHO, *HOW_MUCH)
        )
        idle = not (entry.shifts_people or doubt)
        return idle, entry.from_year, entry.draw == "auto", *content, str(entry.draw), doubt

    return sorted(range(len(entries)), key=rank)


def coverage_draws(entries: Sequence[Intervention], order: Iterable[int] | None = None) -> dict[int, int]:
    """By position, the number of the random draw that decides whom each entry covers."""
    chosen: dict[int, int] = {}
    for position in usual_order(entries) if order is None else order:
        draw = entries[position].draw
        chosen[position] = lowest_unused(chosen.values()) if draw == "auto" else draw
    return chosen


def lowest_unused(taken: Iterable[int]) -> int:
    return next(itertools.filterfalse(set(taken).__contains__, itertools.count()))
