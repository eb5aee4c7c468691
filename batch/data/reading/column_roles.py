"""Find the column of each role in a header."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

from kinweight.batch.data.reading.publishers import KNOWN, simplified
from kinweight.model.shared.errors import InputError, did_you_mean, shown

NOT_USED = "none"


@functools.cache
def names_of(role: str, *lists: str) -> list[str]:
    """The role's own name, and then its usual ones in some of the lists of publishers.toml."""
    return [
        simplified(name) for name in (role, *" ".join(KNOWN[each].get(role, "") for each in lists).split())
    ]


def find_columns(
    header: Sequence[str], roles: Iterable[str], chosen: Mapping[str, str], lists: Sequence[str] = ("names",)
) -> dict[str, int]:
    """The position of each role's column. A role that the file lacks is left out."""
    simple = [simplified(name) for name in header]
    taken = {simplified(name) for name in chosen.values()}
    found: dict[str, int] = {}
    for role in roles:
        if role not in chosen:
            name = next(
                (name for name in names_of(role, *lists) if name in simple and name not in taken), None
            )
            found |= {} if name is None else {role: simple.index(name)}
        elif (number := re.fullmatch(r"#([1-9]\d*)", chosen[role])) and int(number[1]) <= len(header):
            found[role] = int(number[1]) - 1
        elif chosen[role] in header and chosen[role] != NOT_USED:
            found[role] = list(header).index(chosen[role])
        elif simplified(chosen[role]) in simple and chosen[role] != NOT_USED:
            found[role] = simple.index(simplified(chosen[role]))
    return found


def applicable(chosen: Mapping[str, str], header: Sequence[str], optional: Iterable[str]) -> dict[str, str]:
    """The chosen names, less any of the `optional` roles that this header lacks: those are another file's."""
    present = {simplified(name) for name in (*header, NOT_USED)}
    return {
        role: name
        for role, name in chosen.items()
        if simplified(name) in present or name[:1] == "#" or role not in optional
    }


def missing_column(role: str, header: Sequence[str], chosen: Mapping[str, str]) -> InputError:
    listed = ", ".join(shown(name) for name in header[:15]) + (", ..." if len(header) > 15 else "")
    if role in chosen:
        return InputError(
            f"no column is called {shown(chosen[role])}.{did_you_mean(chosen[role], header)} It has {listed}."
        )
    return InputError(
        f"no column for {role} was found among {listed}. "
        f"Name it with --column {role}=NAME, or under `columns` in a scenario."
    )
