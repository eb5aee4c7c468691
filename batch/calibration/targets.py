"""What a user has measured, and the same figures from a finished run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.data.reading.column_roles import find_columns
from kinweight.batch.data.reading.table import Reading, Table
from kinweight.batch.families.kin import Kin
from kinweight.batch.families.measures import MEASURES
from kinweight.batch.running.runs import chosen_people
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.interventions.timing import value_in
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import OUTCOMES
from kinweight.model.shared.errors import InputError, check_names, within
from kinweight.model.shared.simulation import Simulation

_NEEDED, _OPTIONAL = ("measure", "value", "standard_error"), ("year", "ages", "sex", "group")
_SHARES = OUTCOMES[:5]
MOST_TARGETS = 500


@dataclass(frozen=True)
class Target:
    """A measure of families, or an outcome at a `time`; in the life-course model, of a `selection` of people."""

    measure: str
    value: float
    standard_error: float
    time: int | None = None
    selection: Selection | None = None

    @property
    def name(self) -> str:
        who = f", {self.selection.who}" if self.selection else ""
        return self.measure + who + ("" if self.time is None else f", {self.time}")

    @property
    def is_count(self) -> bool:
        return self.measure in ("people", "people_with_obesity")

    @property
    def is_of_families(self) -> bool:
        return self.time is None


def read_targets(path: str | PathLike[str], scenario: Scenario) -> list[Target]:
    chosen = {"year": "generation"} if scenario.model_class.layout.time == "generation" else {}
    table = Table.each_sheet(
        path, partial(find_columns, roles=_NEEDED + _OPTIONAL, chosen=chosen), Reading()
    )[0]
    for role in (role for role in _NEEDED if not table.has(role)):
        raise table.error(
            f"it has no column {role}. Targets have {', '.join(_NEEDED)}, and may have {', '.join(_OPTIONAL)}."
        )
    if len(table.rows) > MOST_TARGETS:
        raise table.error(f"it has {len(table.rows):,} targets. Allowed: up to {MOST_TARGETS}.")
    numeric = ("value", "standard_error", "year")
    columns = {
        role: table.numbers(role) if role in numeric else table.words(role)
        for role in _NEEDED + _OPTIONAL
        if table.has(role)
    }
    first_rows, targets = scenario.build().results(), []
    for line, row in pd.DataFrame(columns).iterrows():
        with within(f"{path}: {table.cells.place} {line}"):
            targets.append(_checked(dict(row.dropna().items()), scenario, first_rows))
    return targets


def _checked(row: dict[Any, Any], scenario: Scenario, first_rows: pd.DataFrame) -> Target:
    for role in (role for role in _NEEDED if role not in row):
        raise InputError(f"{role} is missing.")
    if not (np.isfinite(row["value"]) and 0 < row["standard_error"] < np.inf):
        raise InputError("the value must be a number, and its standard error above 0.")
    layout, has_people = scenario.model_class.layout, scenario.model == LifeCourseModel.name
    target = Target(row["measure"], row["value"], row["standard_error"])
    columns = [str(name) for name in first_rows if name not in layout.keys]
    check_names(
        "measure",
        [target.measure],
        dict.fromkeys([*MEASURES, *OUTCOMES, *columns] if has_people else columns),
    )
    is_share = target.measure in _SHARES or (
        target.measure in MEASURES and MEASURES[target.measure].kind != "odds"
    )
    if is_share and target.value > 1:
        raise InputError(
            f"{target.measure} cannot be {target.value:g}. Give a share (0.3), or write its sign (30%)."
        )
    if has_people and target.measure in MEASURES:
        for role in (role for role in _OPTIONAL if row.get(role, "all") != "all"):
            raise InputError(f"{target.measure} is measured over the whole run, so it takes no {role}.")
        return target
    if "year" not in row or row["year"] % 1:
        raise InputError(f"{target.measure} needs a whole {layout.time}.")
    target = replace(target, time=int(row["year"]))
    if not has_people:
        start, clock = (
            first_rows[layout.time].iloc[0],
            scenario.model_class.clock(scenario.checked_parameters()),
        )
        if not start <= row["year"] < start + len(clock):
            raise InputError(
                f"{layout.time} cannot be {target.time}. Allowed: {start} to {start + len(clock) - 1}."
            )
        return target
    selection = chosen_people(scenario, row.get("ages", "adults"), row.get("sex"), target.time)
    assert selection is not None
    first, last = selection.bounds
    if target.measure not in OUTCOMES and (
        selection.sex != "all" or first not in AGES or last != first + YEARS_PER_STEP - 1
    ):
        raise InputError(
            f"{target.measure} is known only for one age group, such as 40-44, and both sexes together."
        )
    return replace(target, selection=replace(selection, group=row.get("group", "all")))


def simulated_targets(targets: Sequence[Target], scale: float, model: Simulation[Any]) -> pd.DataFrame:
    """One row, with a column for each target. Counts are multiplied by `scale`, for a run with fewer people."""
    kin = Kin(model.records()) if any(target.is_of_families for target in targets) else None
    values = []
    for target in targets:
        if kin and target.is_of_families:
            values.append(MEASURES[target.measure].value(kin))
        elif target.selection and target.measure in OUTCOMES:
            values.append(model.tallies().measure(target.selection)[target.measure].item())
        else:
            where = (
                {"age": target.selection.bounds[0], "group": target.selection.group}
                if target.selection
                else {}
            )
            rows = model.layout.select(model.results(), **where)
            if target.selection:
                before = model.layout.select(model.results_just_before(), **where)
                series = (table[target.measure].to_numpy() for table in (rows, before))
                values.append(float(value_in(target.time or 0, rows["year"].iloc[0], *series)))
            else:
                values.append(np.interp(target.time or 0, rows[model.layout.time], rows[target.measure]))
        values[-1] *= scale if target.is_count else 1
    return pd.DataFrame([values], columns=[f"target_{k}" for k in range(len(targets))], dtype=float)
