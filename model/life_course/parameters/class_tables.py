"""Parameters that hold a value for each class: their forms, and that they suit the classes."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from kinweight.agents.arrays import Floats
from kinweight.agents.classes import GROUPS, MOST_CLASSES, Classes, Group
from kinweight.model.shared.declarations import as_whole, plain_python
from kinweight.model.shared.errors import InputError, check_names, shown, unknown_name, within
from kinweight.model.shared.tables import SEXES, by_age, in_range, or_by_sex, year_key

# Published shares are rounded, and are scaled to sum to 1 exactly.
_ROUNDING = 0.011
_BY_CLASS = ("class_shares", "mobility", "class_fertility", "class_timing")
Check = Callable[[Any], Any]


def check_names_of_classes(value: Any) -> tuple[str, ...]:
    if not (isinstance(value, list | tuple) and 2 <= len(value) <= MOST_CLASSES):
        raise ValueError
    if not all(isinstance(name, str) and name.strip() and not name.isdigit() for name in value):
        raise ValueError
    if GROUPS[0] in value or len(set(value)) < len(value):
        raise InputError(f"each class needs a name of its own, and {GROUPS[0]!r} cannot be one.")
    return tuple(value)


def for_each_class(low: float, high: float) -> Check:
    def check(value: Any) -> list[float]:
        if not isinstance(value := plain_python(value), list | tuple) or not value:
            raise ValueError
        if not all(in_range(plain_python(entry), low, high) for entry in value):
            raise InputError(f"{shown(value)} must hold only numbers from {low:g} to {high:g}.")
        return list(map(float, value))

    return check


def shares_of_classes(value: Any) -> list[float]:
    shares: list[float] = for_each_class(0, 1)(value)
    if abs(sum(shares) - 1) > _ROUNDING:
        raise InputError(f"the shares {shown(shares)} sum to {sum(shares):g}, and must sum to 1.")
    return shares


def or_by_birth_year(check: Check) -> Check:
    def checked(value: Any) -> Any:
        if not isinstance(value, Mapping) or not value:
            return check(value)
        table = {}
        for year, entry in value.items():
            with within(year):
                table[year_key(as_whole(plain_python(year)))] = check(entry)
        return dict(sorted(table.items()))

    return checked


def or_for_each_sex(check: Check) -> Check:
    def checked(value: Any) -> Any:
        if not isinstance(value, Mapping) or not any(str(key).isalpha() for key in value):
            return check(value)
        check_names("sex", value, SEXES)
        if len(value) < len(SEXES):
            raise InputError("give it for both female and male.")
        return {sex: check(value[sex]) for sex in SEXES}

    return checked


def or_word(word: str, check: Check) -> Check:
    return lambda value: value if isinstance(value, str) and value == word else check(value)


def check_mobility(value: Any) -> Any:
    if isinstance(value, list | tuple) and value:
        return list(map(shares_of_classes, value))
    if not in_range(value, 0, 0.99):
        raise ValueError
    return float(value)


vars(check_mobility)["bounds"] = 0, 0.99


def check_class_bmi(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not value:
        raise ValueError
    check: Any = or_by_sex(by_age(-20, 20)).func
    curves = {}
    for name, curve in value.items():
        with within(name):
            curves[str(name)] = check(plain_python(curve))
    return curves


def check_against_classes(values: Mapping[str, Any], names: tuple[str, ...]) -> None:
    """Refuse a table of the wrong size, or a class that does not exist."""
    for name in (name for name in _BY_CLASS if name in values):
        for row in _lists_in(values[name]):
            if len(row) != len(names):
                raise InputError(
                    f"{name} has {len(row)} entries where it needs {len(names)}, one for each of {', '.join(names)}."
                )
    if isinstance(values.get("class_bmi"), Mapping):
        with within("class_bmi"):
            check_names("class", values["class_bmi"], names)


def check_group(group: Group, classes: Classes) -> None:
    if not classes.levels(group):
        raise InputError(unknown_name("group", group, classes.groups))


def _lists_in(value: Any) -> Iterator[list[Any]]:
    if isinstance(value, list):
        yield value
    for part in value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ():
        yield from _lists_in(part)


def at_birth_years(table: Any, years: Floats) -> Floats:
    """By year and class. A list holds for every year; a table runs straight between its entries."""
    if not isinstance(table, Mapping):
        return np.array([table] * len(years))
    known = np.array(list(table))
    return np.array([np.interp(years, known, column) for column in np.array(list(table.values())).T]).T
