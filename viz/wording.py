"""Figures as text, for the terminal, reports and the page: in percentages, points or people."""

import math
from collections.abc import Callable, Iterable

from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.classes import Classes, Group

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
