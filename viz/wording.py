"""Figures as text, for the terminal, reports and the page: in percentages, points or people."""

import math
from collections.abc import Callable, Iterable

from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.classes import Classes, Group

_UNITS = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
SHARES = (*CATEGORIES, "severe_obesity", "upper_share")


def percent(share: float) -> str:
    return f"{share:z.1%}"


def points(difference: float) -> str:
    return f"{100 * difference:+z.2f}"


def count_of_people(count: float) -> str:
    if abs(count) >= 1e6:
        return f"{count / 1e6:,.{1 if abs(count) >= 1e7 else 2}f} million"
    return f"{float(f'{count:.3g}'):z,.0f}"


def with_interval(
    values: Iterable[float],
    lows: Iterable[float],
    highs: Iterable[float],
    show: Callable[[float], str] = percent,
) -> list[str]:
    return [
        "nobody"
        if math.isnan(value)
        else show(value) + ("" if math.isnan(low) else f" ({show(low)} to {show(high)})")
        for value, low, high in zip(values, lows, highs, strict=True)
    ]


def name_of_class(classes: Classes, group: Group) -> str:
    name = classes.names[group] if isinstance(group, int) else group
    words = name.replace("_", " ")
    is_one = len(classes.levels(group)) == 1
    return words[:1].upper() + words[1:] + (" class" if is_one else " classes")


def name_of_gap(classes: Classes) -> str:
    return f"{classes.names[0]} minus {classes.names[-1]}".replace("_", " ")


def unit_for(value: float) -> tuple[float, str]:
    return next((unit for unit in _UNITS if abs(value) >= unit[0]), (1, ""))


def amount(value: float, unit_of: float | None = None) -> str:
    """Three digits, in the unit that suits `unit_of`. Only without that is the unit named."""
    size, name = unit_for(value if unit_of is None else unit_of)
    rounded = float(f"{value / size:.3g}")
    return (f"{rounded:z,.0f}" if abs(rounded) >= 100 else f"{round(rounded, 2):zg}") + name * (
        unit_of is None
    )


def amount_with_interval(value: float, low: float, high: float, sign: str = "") -> str:
    """In one unit, as in 1.2 million (0.8 to 1.6). `sign` is a currency's."""
    largest = max(abs(low), abs(high))
    name = unit_for(largest)[1]
    return (
        f"{_signed(amount(value, largest), sign)}{name} ({amount(low, largest)} to {amount(high, largest)})"
    )


def sign_of(currency: str) -> str:
    return "$" * ("US dollars" in currency)


def money(value: float, currency: str) -> str:
    return _signed(amount(value), sign_of(currency))


def _signed(text: str, sign: str) -> str:
    return "-" * text.startswith("-") + sign + text.removeprefix("-")
