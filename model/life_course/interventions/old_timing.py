"""The interventions of a run that was stored in format 1, rewritten so that they give the same run today.

Then an entry's place in the list chose its random draws and decided which parameters won, and the rules of death
changed the five years before an entry's start.
"""

from collections.abc import Sequence

from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.timing import felt_on_arrival, overriding


def listed_order(entries: Sequence[Intervention]) -> list[int]:
    return sorted(range(len(entries)), key=lambda position: not entries[position].shifts_people)


def with_old_timing(entries: Sequence[Intervention], projected: bool) -> tuple[Intervention, ...]:
    """Every entry keeps its position, and any new ones follow."""
    layers: tuple[Intervention, ...] = ()
    places = []
    for entry in entries:
        first, *more = felt_on_arrival(entry, projected)
        layers = overriding(layers, first)
        places.append(len(layers) - 1)
        for part in more:
            layers = overriding(layers, part)
    return (*(layers[k] for k in places), *(entry for k, entry in enumerate(layers) if k not in places))
