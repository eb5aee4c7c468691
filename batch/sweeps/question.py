"""What a sweep's analysis asks: which outcome, in which rows, against which terms."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import OUTCOMES
from kinweight.model.shared.declarations import Declared, integer, other
from kinweight.model.shared.errors import InputError, shown, unknown_name
from kinweight.model.shared.simulation import Layout

SELECTED, JUST_BEFORE = "selected", "just_before"
WHO_AND_WHEN = ("ages", "sex", "year")


class _Fields(Declared):
    outcome: str = other("obesity", "a column of results.csv, in quotes", "The outcome.")
    interactions: int = integer(2, 1, 10, "The highest order of interaction.")
    terms: list[str] = other([], 'a list such as ["gxe", "gxe:fidelity"]', "The terms, in place of all.")
    by: list[str] = other([], "a varied parameter, or a list of them", "Fit apart for each value of these.")
    facets: list[str] = other([], "a list of up to three varied parameters", "Lines, columns and rows.")


@dataclass(frozen=True)
class Question:
    """A checked [analysis] table. `terms`, `by` and `facets` hold the names of columns."""

    outcome: str
    rows: dict[str, list[Any]]
    """The values of the keys, such as age and group, that are analysed."""
    moment: int | None
    """The step, generation or year; None is each run's last."""
    terms: list[tuple[str, ...]]
    by: list[str]
    facets: list[str]
    result_columns: frozenset[str]
    selection: Selection | None = None
    """Other people than one age group. Their outcome is stored with each run, in the column `SELECTED`."""
    year: int | None = None
    """In place of `moment`, for the life-course model. It may fall between two steps."""

    def column_of(self, parameter: str) -> str:
        return _column_of(parameter, self.result_columns)


def _column_of(parameter: str, result_columns: Collection[str]) -> str:
    """A parameter that shares its name with a result, such as upper_share, gets a prefix."""
    return f"parameter_{parameter}" if parameter in result_columns else parameter


def check_question(
    analysis: Mapping[str, Any],
    layout: Layout,
    varied: list[str],
    first_rows: list[pd.DataFrame],
    clocks: Collection[range],
    selection: Selection | None,
    year: int | None,
) -> Question:
    """Check an analysis against samples of the results to come, and the lengths of the runs."""
    given = {
        name: [value] if name == "by" and isinstance(value, str) else value
        for name, value in analysis.items()
    }
    allowed = [
        *_Fields.declarations(),
        layout.clock,
        *layout.focus,
        *(WHO_AND_WHEN if "age" in layout.focus else ()),
    ]
    for name in given:
        if name not in allowed:
            raise InputError(unknown_name("field", name, allowed))
    if year is not None and layout.clock in given:
        raise InputError(f"give either year or {layout.clock}.")
    given = {name: value for name, value in given.items() if name not in WHO_AND_WHEN or name == layout.clock}
    if selection and selection.group != "all":
        del given["group"]
    rows = {
        key: _key_values(key, given.pop(key, default), first_rows[0]) for key, default in layout.focus.items()
    }
    moment = given.pop(layout.clock, None)
    if moment is not None and not (type(moment) is int and all(moment in clock for clock in clocks)):
        shared = f"{max(clock[0] for clock in clocks)} to {min(clock[-1] for clock in clocks)}"
        raise InputError(
            f"{layout.clock} cannot be {shown(moment)}. Allowed: {shared}, which every run reaches."
        )
    fields = _Fields.checked(given, "field")
    outcomes = [
        name for name in first_rows[0] if name not in layout.keys and all(name in r for r in first_rows)
    ]
    outcomes = list(OUTCOMES) if selection else outcomes
    if fields.outcome not in outcomes:
        raise InputError(unknown_name("outcome", fields.outcome, map(str, outcomes)))
    taken = frozenset(str(name) for table in first_rows for name in table)

    def columns(names: list[str]) -> list[str]:
        for name in names:
            if name not in varied:
                raise InputError(unknown_name("varied parameter", name, varied))
        return [_column_of(name, taken) for name in dict.fromkeys(names)]

    if len(fields.facets) > 3:
        raise InputError("facets takes up to three parameters: for lines, columns and rows.")
    terms = [tuple(columns([name.strip() for name in term.split(":")])) for term in fields.terms]
    free = columns([name for name in varied if name not in fields.by])
    if not terms:
        terms = [
            term for order in range(fields.interactions) for term in itertools.combinations(free, order + 1)
        ]
    return Question(
        fields.outcome,
        rows,
        moment,
        terms,
        columns(fields.by),
        columns(fields.facets),
        taken,
        selection,
        year,
    )


def _key_values(key: str, wanted: Any, sample: pd.DataFrame) -> list[Any]:
    values, known = wanted if isinstance(wanted, list) else [wanted], sample[key].unique().tolist()
    if not values or any(isinstance(value, bool) or value not in known for value in values):
        raise InputError(
            f"{key} cannot be {shown(wanted)}. Allowed: one or more of {', '.join(map(str, known))}."
        )
    return [known[known.index(value)] for value in dict.fromkeys(values)]
