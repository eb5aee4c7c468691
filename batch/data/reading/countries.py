"""Match a country as the user names it with the names and codes in a file."""

import functools
from collections.abc import Iterable

from kinweight.batch.data.reading.publishers import KNOWN, simplified
from kinweight.model.shared.errors import did_you_mean, shown


@functools.cache
def _names() -> dict[str, list[str]]:
    """Each three-letter code with the country's names, the everyday one first."""
    import pycountry

    names: dict[str, list[str]] = {}
    for country in pycountry.countries:
        fields = ("common_name", "name", "official_name", "alpha_2")
        names[country.alpha_3] = [name for field in fields if (name := getattr(country, field, None))]
    for code, others in KNOWN["countries"].items():
        names[code] = names.get(code, []) + others
    return names


@functools.cache
def _codes() -> dict[str, str]:
    return {simplified(name): code for code, names in _names().items() for name in (code, *names)}


def identity(country: str) -> str:
    """Equal for every name and code of one country."""
    return _codes().get(simplified(country), simplified(country))


def is_known(country: str) -> bool:
    return identity(country) in _names()


def everyday_name(country: str) -> str:
    """Mexico for MEX. What is no known country stays as it is."""
    return _names().get(identity(country), [country])[0]


def unknown_country(country: str, in_file: Iterable[str]) -> str:
    held = [name.upper() if len(name) <= 3 else name.title() for name in in_file]
    every_name = [
        name for each in held for name in (each, *_names().get(identity(each), ())) if len(name) > 2
    ]
    some = ", ".join(held[:5]) + (f" and {len(held) - 5} more" if len(held) > 5 else "")
    if identity(country) in _names():
        return f"it does not hold {everyday_name(country)}. It has {some}."
    return f"unknown country {shown(country)}.{did_you_mean(country, every_name) or f' It has {some}.'}"
