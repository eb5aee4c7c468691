"""Put scenarios that share a seed on the same random draws where they share an intervention, and only there."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from kinweight.batch.scenarios.listed import KEY, OF_INTERVENTION, Listed, distance, name_of
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.interventions.identity import WHO, lowest_unused


def paired(
    scenarios: Sequence[Scenario], listing: Callable[[Scenario], list[Listed]] = Scenario.interventions
) -> list[Scenario]:
    """Each scenario with the `draw`s and `key`s by which its interventions follow those of the scenarios before it.

    The first stays as it is, and so does any whose draws agree already.
    """
    known: list[Listed] = []
    shared = []
    for scenario in scenarios:
        own = listing(scenario)
        followed = _with_known_keys(_with_known_draws(own, known), known) if known else own
        known += [each for each in followed if not any(map(each.is_same_as, known))]
        shared.append(pinned(scenario, followed))
    return shared


def pinned(scenario: Scenario, wanted: list[Listed]) -> Scenario:
    """Write draws and keys into the scenario, if it would not come to the `wanted` ones by itself."""
    usual = {each.position: each for each in scenario.interventions()}
    entries, uncertain = list(scenario.parameters.get("interventions", ())), dict(scenario.uncertain)
    renumbered = any(each.covers_by_chance and each.draw != usual[each.position].draw for each in wanted)
    # Draws that are written out can change the order in which keys are handed out.
    rekeyed = renumbered or any(each.keys != usual[each.position].keys for each in wanted)
    if not rekeyed:
        return scenario
    for each in wanted:
        if renumbered and each.shifts_people:
            entries[each.position] = {**entries[each.position], "draw": each.draw}
        for field, key in each.keys.items():
            if "draws" not in each.doubts[field]:
                uncertain[name_of(each.position, field)] = {**each.doubts[field], KEY: key}
    return replace(
        scenario, parameters={**scenario.parameters, "interventions": entries}, uncertain=uncertain
    )


def _with_known_draws(own: list[Listed], known: list[Listed]) -> list[Listed]:
    """The closest matches go first, and no draw is handed out twice: look-alikes stay independent."""
    named = {each.entry.draw for each in own}
    chosen = {rank: each.draw for rank, each in enumerate(own) if each.draw in named}
    matches = sorted(
        (_apart(each, other), rank, other.draw)
        for rank, each in enumerate(own)
        for other in known
        if each.shifts_people and other.shifts_people
    )
    for _, rank, draw in matches:
        if rank not in chosen and draw not in chosen.values():
            chosen[rank] = draw
    for rank in range(len(own)):
        chosen.setdefault(rank, lowest_unused(chosen.values()))
    return [replace(each, draw=chosen[rank]) for rank, each in enumerate(own)]


def _with_known_keys(own: list[Listed], known: list[Listed]) -> list[Listed]:
    """The same distribution for the same people is the same unknown, whenever it starts and however many it covers."""
    chosen = {
        (rank, field): key
        for rank, each in enumerate(own)
        for field, key in each.keys.items()
        if not OF_INTERVENTION.fullmatch(key)
    }
    matches = sorted(
        (_apart(each, other), rank, field, other.keys[field])
        for rank, each in enumerate(own)
        for other, field in itertools.product(known, each.doubts)
        if other.doubts.get(field) == each.doubts[field]
        and all(
            getattr(each.entry, name) == getattr(other.entry, name) or name in each.doubts for name in WHO
        )
    )
    for _, rank, field, key in matches:
        if (rank, field) not in chosen and key not in chosen.values():
            chosen[rank, field] = key
    taken = {key for other in known for key in other.keys.values()}
    for rank, each in enumerate(own):
        for field, key in each.keys.items():
            fresh = itertools.chain([key], (name_of(number, field) for number in itertools.count()))
            chosen.setdefault((rank, field), next(k for k in fresh if k not in {*taken, *chosen.values()}))
    return [
        replace(each, keys={field: chosen[rank, field] for field in each.keys})
        for rank, each in enumerate(own)
    ]


def _apart(one: Listed, other: Listed) -> tuple[int, int, bool]:
    return *distance(dict(one.entry), dict(other.entry)), one.doubts != other.doubts
