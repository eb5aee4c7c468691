"""Which country a name means."""

import functools
from pathlib import PurePath

import pycountry

from kinweight.batch.data.reading.countries import everyday_name, identity

# ISO gives Kosovo no number, but the UN does.
_KOSOVO = {"XKX": 412}


@functools.cache
def numbers() -> dict[str, int]:
    """The UN's number for each three-letter code."""
    return {country.alpha_3: int(country.numeric) for country in pycountry.countries} | _KOSOVO


def code_of(name: str) -> str | None:
    """None for a path, and for what is no country."""
    code = identity(name)
    return code if code in numbers() and len(PurePath(name).parts) == 1 else None


def typed_name(code: str) -> str:
    """As one would type it in a command."""
    return "-".join(
        "".join(letter if letter.isalnum() else " " for letter in everyday_name(code).lower()).split()
    )
