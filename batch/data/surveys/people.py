"""Tables with a row for each person: stacked or joined, with an account of the rows that cannot be used."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.data.reading import of_country
from kinweight.batch.data.reading.column_roles import applicable, find_columns
from kinweight.batch.data.reading.publishers import KNOWN, Column, simplified
from kinweight.batch.data.reading.table import Reading, Table, check_conditions
from kinweight.batch.data.surveys import answers
from kinweight.model.shared.errors import InputError, assume, shown
from kinweight.model.shared.people import PLAUSIBLE, People

Paths: TypeAlias = str | PathLike[str] | Sequence[str | PathLike[str]]
BODY_ROLES = ("bmi", "height", "body_weight", "pregnant")
# The questions whose answers explain why another was skipped.
_SKIP_QUESTIONS = sorted(
    {name for column in KNOWN["columns"].values() for case in column.get("zero_when", ()) for name in case}
)
KNOWN_CLASS, _CYCLE = "known_class", "cycle"
_PAST_CHILDBEARING = 55


def listed(paths: Paths) -> list[str | PathLike[str]]:
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    if not files:
        raise InputError("give at least one file.")
    return files


def read_people(
    paths: Sequence[str | PathLike[str]],
    needed: Sequence[str],
    optional: Sequence[str],
    reading: Reading,
    elsewhere: Collection[str] = (),
    dispensable: Collection[str] = (),
    country: str | None = None,
) -> People:
    """Stack files that each have the `needed` roles. Files that have only some are joined by id, as NHANES's are.

    For the roles in `elsewhere`, the chosen name may be meant for some other table. A `dispensable` role is
    left out, with a warning, if its column cannot be read. A `country` keeps its rows of a survey that has several.
    """
    roles = list(dict.fromkeys([*needed, *optional, *(BODY_ROLES if "bmi" in needed else ()), "id"]))
    reading.check_roles([*roles, *of_country.ROLES])
    for path, count in Counter(Path(path).resolve() for path in paths).items():
        if count > 1:
            raise InputError(f"{path.name} is given twice.")
    tables = [_open(path, roles, reading, elsewhere) for path in paths]
    check_conditions(tables)
    for table in tables:
        _keep_country(table, country)
    for role in roles:
        if role not in elsewhere and not any(table.has(role) for table in tables):
            tables[0].require_chosen([role])
    for table, role in itertools.product(tables, dispensable):
        _ignore_if_unreadable(table, role)
    joining = len(tables) > 1 and not all(_is_whole(table, needed) for table in tables)
    frames = [_read_roles(table, roles, joining or "id" in needed) for table in tables]
    whole = _joined(tables, frames, needed) if joining or not _is_whole(tables[0], needed) else frames
    for role in ("survey_weight", "year"):
        if len({role in frame for frame in whole}) > 1:
            lacking = next(table for table in tables if not table.has(role))
            raise lacking.error(
                f"it has no column for {role}, but another file has. Add one, or use --column {role}=none."
            )
    frame = pd.concat([each.assign(source=k) for k, each in enumerate(whole)], ignore_index=len(whole) > 1)
    sources = [
        f"{t.path}: " + ", ".join(f"{r} from {shown(t.name_of(r))}" for r in roles if t.has(r) and r != "id")
        for t in tables
    ]
    people = People(
        frame, sources, sum((table.counts for table in tables), Counter[str]()), len(frame), tables[0].path
    )
    used = {t.name_of(role) for t in tables for role in t.cells.positions} | set(reading.columns.values())
    people.unused = [name for table in tables for name in table.header if name not in used]
    people.headers = [table.where_header_is() for table in tables]
    if "survey_weight" in roles:
        _settle_weights(people, tables)
    if _CYCLE in frame:
        _drop_repeated_cycles(
            people, next(t.known("year") for t in tables if t.has("year") and t.known("year").holds)
        )
    if "pregnant" in frame:
        _drop_pregnancies(people, "pregnant" in reading.columns)
    return people


def _open(path: str | PathLike[str], roles: list[str], reading: Reading, elsewhere: Collection[str]) -> Table:
    wanted = [*roles, *of_country.ROLES, *(_SKIP_QUESTIONS if "children" in roles else ())]
    table, *others = Table.each_sheet(
        path,
        lambda header: find_columns(header, wanted, applicable(reading.columns, header, elsewhere)),
        reading,
    )
    if others:
        names = f" ({table.cells.sheet!r} and {others[0].cells.sheet!r})" * bool(table.cells.sheet)
        advice = (
            f"Choose with --sheet {table.cells.sheet!r}."
            if table.cells.sheet
            else "Save the one you mean alone."
        )
        raise table.error(f"two of its sheets or tables{names} both look like the data. {advice}")
    return table


def _keep_country(table: Table, country: str | None) -> None:
    columns = of_country.countries_in(table)
    if columns and columns[0].nunique() > 1:
        if country:
            of_country.keep_country(table, country)
        else:
            name = table.name_of(next(filter(table.has, of_country.ROLES)))
            table.assume(
                f"its {columns[0].nunique()} values of {name} are pooled. --where {name}=VALUE keeps one."
            )
    for role in of_country.ROLES:
        table.ignore(role)


def has_people(path: str | PathLike[str], reading: Reading) -> bool:
    """Whether a file has people's own BMI or height. A published table may have a column of BMI's categories."""
    table, *_ = Table.each_sheet(
        path, lambda header: find_columns(header, ("bmi", "height"), reading.columns), reading
    )
    cells = [cell for role in table.cells.positions for cell in table.cells.frame[role].dropna().head(200)]
    return sum(bool(re.fullmatch(r"[\d.,\s]+", str(cell))) for cell in cells) > len(cells) / 10


def _ignore_if_unreadable(table: Table, role: str) -> None:
    try:
        if table.has(role) and role not in table.reading.columns:
            answers.read_role(table, role)
    except InputError as error:
        assume(f"{error} That column is not used.")
        table.ignore(role)


def _is_whole(table: Table, needed: Sequence[str]) -> bool:
    return all(table.has(role) or (role == "bmi" and table.has(*answers.UNITS)) for role in needed)


def _read_roles(table: Table, roles: list[str], with_id: bool) -> pd.DataFrame:
    if "survey_weight" in roles:
        _refuse_to_guess_weight(table)
    measured = "bmi" in roles and _uses_measurements(table)
    unused = ["bmi"] if measured else [*answers.UNITS]
    unused += ["income"] * table.has("class") + ["id"] * (not with_id)
    for role in unused:
        table.ignore(role)
    if table.has("year") and table.known("year").tentative and "year" not in table.reading.columns:
        _keep_if_years(table)
    columns = {
        role: answers.read_role(table, role)
        for role in roles
        if table.has(role) and role not in answers.UNITS
    }
    if measured:
        columns["bmi"] = answers.bmi_from_measurements(table)
    if "sex" in roles and "sex" not in columns and table.has("age") and (sex := table.known("age").sex):
        columns["sex"] = pd.Series(float(sex == "female"), table.rows)
    if "education" in columns and (classes := table.known("education").classes):
        columns[KNOWN_CLASS] = table.numbers("education").map({float(code): k for code, k in classes.items()})
    if "children" in columns:
        columns["children"] = _with_skipped_zeros(table, columns["children"])
    if table.has("year") and table.known("year").holds:
        columns[_CYCLE] = table.numbers("year")
    return pd.DataFrame(columns, table.rows)


def _uses_measurements(table: Table) -> bool:
    """Height and weight replace a column of BMI only if the user names one of them, and their units are known."""
    if not table.has(*answers.UNITS) or not table.has("bmi"):
        return table.has(*answers.UNITS)
    return bool(answers.UNITS.keys() & table.reading.columns.keys()) and all(
        answers.stated_unit(table, role) or answers.unit_in_name(table, role) for role in answers.UNITS
    )


def _keep_if_years(table: Table) -> None:
    try:
        suits = bool(answers.read_role(table, "year").between(*PLAUSIBLE["year"]).all())
    except InputError:
        suits = False
    if not suits:
        table.ignore("year")


def _with_skipped_zeros(table: Table, children: "pd.Series[float]") -> "pd.Series[float]":
    for case in table.known("children").zero_when:
        if table.has(*case):
            skipped = np.logical_and.reduce(
                [table.numbers(name).round() == value for name, value in case.items()]
            )
            children = children.mask(children.isna() & skipped, 0)
    return children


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


def _settle_weights(people: People, tables: list[Table]) -> None:
    if "survey_weight" in people.frame:
        people.leave_out(people.frame["survey_weight"].abs() < 1e-30, "not in the sample (a weight of 0)")
    elif "survey_weight" not in tables[0].reading.columns:
        likely = suggested_column(people, "survey_weight")
        advice = (
            f"If {shown(likely)} is one, add --survey-weight {likely}."
            if likely
            else "--survey-weight COLUMN names one."
        )
        tables[0].assume(f"no survey weight was found, so everyone counts equally. {advice}")


def suggested_column(people: People, role: str) -> str | None:
    return next(
        (name for name in people.unused if re.search(KNOWN["words"][f"maybe_{role}"], name.lower())), None
    )


def _drop_repeated_cycles(people: People, column: Column) -> None:
    for code, held in column.holds.items():
        repeated = people.frame[_CYCLE].isin(held)
        if repeated.any() and (people.frame[_CYCLE] == int(code)).any():
            assume(
                f"Survey cycle {code} already holds the people of cycle {held[0]}, so those files are left out."
            )
            people.leave_out(repeated, f"repeated in cycle {code}")


def _drop_pregnancies(people: People, named_by_user: bool) -> None:
    frame = people.frame
    pregnant = frame["pregnant"] == 1
    too_old = pregnant[frame["age"] >= _PAST_CHILDBEARING] if "age" in frame else pregnant[:0]
    if pregnant.sum() >= 20 and (pregnant.mean() > 1 / 3 or too_old.mean() > 0.05):
        doubt = (
            f"{people.first_file}: too many, or too old, are marked as pregnant for it to mean pregnant now"
        )
        if not named_by_user:
            assume(
                f"{doubt}, so nobody is dropped for it. To drop them, name it with --column pregnant=NAME."
            )
            return
        assume(f"{doubt}. They are dropped; --column pregnant=none keeps them.")
    people.leave_out(pregnant, "known to be pregnant")


def _joined(tables: list[Table], frames: list[pd.DataFrame], needed: Sequence[str]) -> list[pd.DataFrame]:
    """The files that stand alone, and then the others as one."""
    # A file with none of the needed columns, such as one of weights, can only add to the others.
    extra_ids = [frame["id"] for frame in frames if "id" in frame and not set(needed) & set(frame.columns)]
    parts, alone = [], []
    for table, frame in zip(tables, frames, strict=True):
        if _is_whole(table, needed) and not (
            "id" in frame and any(frame["id"].isin(ids).any() for ids in extra_ids)
        ):
            alone.append(frame)
        else:
            parts.append((table, frame))
    for table, frame in parts:
        if len(parts) == 1 or "id" not in frame or any(all(r not in f for _, f in parts) for r in needed):
            table.require(*(role for role in needed if role not in frame), *["id"] * (len(parts) > 1))
        if frame["id"].isna().any() or frame["id"].duplicated().any():
            raise table.error("its ids are missing or repeat, so it cannot be joined with the other files.")
    stacked = pd.concat([frame for _, frame in parts])
    if (stacked.groupby("id")[list(needed)].count() > 1).any().any():
        raise parts[0][0].error("the same id has a value in two of the files, so they cannot be joined.")
    return [*alone, stacked.groupby("id", sort=False).first().reset_index()]


def effective_size(weights: "pd.Series[float] | np.ndarray") -> float:
    """Kish's effective sample size."""
    return float(np.sum(weights) ** 2 / np.sum(np.square(weights))) if len(weights) else 0.0


def age_groups(ages: "pd.Series[float]") -> "pd.Series[int]":
    """The start of each age's five-year group. The last group takes everyone older too."""
    return (ages // YEARS_PER_STEP * YEARS_PER_STEP).clip(upper=AGES[-1]).astype(int)
