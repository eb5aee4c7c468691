"""Tables with a row for each person: BMI, sex and weights, and the rows that cannot be used."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.data.roles import check_chosen, simplified
from kinweight.batch.data.table import Reading, Table
from kinweight.model.shared.errors import shown
from kinweight.model.shared.people import People

BODY_ROLES = ("bmi", "height", "body_weight", "pregnant")
_UNITS = {
    "height": {"cm": 0.01, "m": 1.0, "in": 0.0254, "inches": 0.0254},
    "body_weight": {"kg": 1.0, "lb": 0.45359237, "lbs": 0.45359237, "pounds": 0.45359237},
}
_NHANES_UNITS = {"bmxht": "cm", "bmxwt": "kg"}
_FEMALE = dict.fromkeys(("f", "female", "woman", "women", "w", "girl", "2"), 1.0)
_MALE = dict.fromkeys(("m", "male", "man", "men", "boy", "1"), 0.0)
_NOT_PREGNANT = ("0", "2", "3", "no", "n", "false", "not pregnant", "no or unsure", "unsure")
_PREGNANT = dict.fromkeys(("1", "yes", "y", "true", "pregnant"), 1.0) | dict.fromkeys(_NOT_PREGNANT, 0.0)
_CLASSES = dict.fromkeys(("lower", "low", "manual", "0"), 0.0) | dict.fromkeys(
    ("upper", "high", "non-manual", "1"), 1.0
)
_AS_WORDS = ("id", "family", "ethnicity")


def read_people(
    paths: Sequence[str | PathLike[str]], needed: Sequence[str], optional: Sequence[str], reading: Reading
) -> People:
    """Stack files that each have the `needed` roles. Files that have only some are joined by id, as NHANES's are."""
    roles = list(dict.fromkeys([*needed, *optional, *(BODY_ROLES if "bmi" in needed else ()), "id"]))
    check_chosen(reading.columns, roles)
    tables = [Table(path, roles, reading) for path in paths]
    frames = [_read_roles(table, roles, len(tables) > 1 or "id" in needed) for table in tables]
    whole = [frame for frame in frames if set(needed) <= set(frame.columns)]
    parts = [
        (table, frame)
        for table, frame in zip(tables, frames, strict=True)
        if not set(needed) <= set(frame.columns)
    ]
    if parts:
        whole.append(_joined(parts, needed))
    for role in roles:
        if not any(table.has(role) for table in tables):
            tables[0].require_chosen([role])
    for role in ("survey_weight", "year"):
        if len({role in frame for frame in whole}) > 1:
            lacking = next(table for table in tables if not table.has(role))
            raise lacking.error(
                f"it has no column for {role}, but another file has. Add one, or use {role}=none."
            )
    frame = pd.concat([each.assign(source=k) for k, each in enumerate(whole)], ignore_index=len(whole) > 1)
    sources = [
        f"{t.path}: " + ", ".join(f"{r} from {shown(t.name_of(r))}" for r in roles if t.has(r) and r != "id")
        for t in tables
    ]
    people = People(
        frame, sources, sum((table.counts for table in tables), Counter[str]()), len(frame), tables[0].path
    )
    if "pregnant" in frame:
        people.drop(frame["pregnant"] == 1, "known to be pregnant")
    return people


def read_sex(table: Table, role: str) -> "pd.Series[float]":
    """1 for female and 0 for male."""
    return table.coded(role, _FEMALE | _MALE, "female or male, F or M, or 1 for male and 2 for female")


def _read_roles(table: Table, roles: Iterable[str], with_id: bool) -> pd.DataFrame:
    roles = list(roles)
    if "survey_weight" in roles:
        _refuse_to_guess_weight(table)
    columns = {
        role: _read_role(table, role)
        for role in roles
        if table.has(role) and role not in _UNITS and (role != "id" or with_id)
    }
    measured = table.has("height", "body_weight") and "bmi" in roles
    if measured and ("bmi" not in columns or {"height", "body_weight"} & table.reading.columns.keys()):
        height = table.numbers("height") * _unit(table, "height", table.reading.height_unit)
        mass = table.numbers("body_weight") * _unit(table, "body_weight", table.reading.weight_unit)
        # Codes such as 999 could cancel into a plausible BMI.
        possible = height.between(0.4, 2.4) & mass.between(2, 400)
        columns["bmi"] = (mass / height**2).where(possible | height.isna() | mass.isna(), 0)
    return pd.DataFrame(columns, table.rows)


def _read_role(table: Table, role: str) -> "pd.Series[Any]":
    if role in ("sex", "child_sex"):
        return read_sex(table, role)
    if role == "pregnant":
        return table.coded(role, _PREGNANT, "1 or yes when pregnant; 0, 2, 3 or no otherwise")
    if role == "class":
        return table.coded(
            role, _CLASSES, "lower or upper, or 0 or 1. Name a graded column as income=COLUMN instead"
        )
    if role == "education" and table.words(role).dropna().str.contains("[a-z]{3}").any():
        return table.words(role)
    if role == "year" and simplified(table.name_of(role)) == "sddsrvyr":
        return table.numbers(role).map(lambda cycle: 2017 if cycle == 66 else 1997 + 2 * cycle)
    if role == "bmi" and simplified(table.name_of(role)) == "v445":
        return table.numbers(role) / 100  # The Demographic and Health Surveys leave out the decimal point.
    if role in _AS_WORDS:
        return table.words(role)
    return table.numbers(role, range_end=1 if role in ("year", "age") else None)


def _refuse_to_guess_weight(table: Table) -> None:
    chosen = table.reading.columns
    settled = (
        "survey_weight" in chosen
        or table.has("survey_weight")
        or "weight" in map(simplified, chosen.values())
    )
    if not settled and "weight" in map(simplified, table.header):
        raise table.error(
            "the column 'weight' could be a survey weight or a body weight. Say which: --survey-weight weight, "
            "--column body_weight=weight, or --survey-weight none to leave it unused."
        )


def _unit(table: Table, role: str, stated: str | None) -> float:
    name, units = table.name_of(role), _UNITS[role]
    in_name = _NHANES_UNITS.get(simplified(name)) or next(
        (word for word in re.findall("[a-z]+", name.lower())[:0:-1] if word in units), None
    )
    option = "--height-unit" if role == "height" else "--weight-unit"
    if (stated or in_name) not in units:
        raise table.error(
            f"the unit of {shown(name)} is not known. Give {option} as one of {', '.join(units)}."
        )
    if stated and in_name and units[stated] != units[in_name]:
        raise table.error(f"{option} is {stated}, but the column is called {shown(name)}.")
    return units[stated or in_name or ""]


def _joined(parts: list[tuple[Table, pd.DataFrame]], needed: Sequence[str]) -> pd.DataFrame:
    for table, frame in parts:
        if len(parts) == 1 or "id" not in frame or any(all(r not in f for _, f in parts) for r in needed):
            table.require(*(role for role in needed if role not in frame))
        if frame["id"].isna().any() or frame["id"].duplicated().any():
            raise table.error("its ids are missing or repeat, so it cannot be joined with the other files.")
    stacked = pd.concat([frame for _, frame in parts])
    if (stacked.groupby("id")[list(needed)].count() > 1).any().any():
        raise parts[0][0].error("the same id has a value in two of the files, so they cannot be joined.")
    return stacked.groupby("id", sort=False).first().reset_index()


def effective_size(weights: "pd.Series[float] | np.ndarray") -> float:
    """Kish's effective sample size."""
    return float(np.sum(weights) ** 2 / np.sum(np.square(weights))) if len(weights) else 0.0


def age_groups(ages: "pd.Series[float]") -> "pd.Series[int]":
    """The start of each age's five-year group. The last group takes everyone older too."""
    return (ages // YEARS_PER_STEP * YEARS_PER_STEP).clip(upper=AGES[-1]).astype(int)
