"""The prevalence of diseases by age and sex: a plain table, or an export of the GBD results tool."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.data.reading.column_roles import find_columns
from kinweight.batch.data.reading.of_country import keep_country
from kinweight.batch.data.reading.publishers import BOTH, FEMALE, KNOWN, MALE, simplified
from kinweight.batch.data.reading.table import Reading, Table, check_conditions
from kinweight.batch.data.statistics.long_form import keys_of_rows
from kinweight.model.shared.errors import shown

_ROLES = ("disease", "prevalence", "metric", "measure", "country", "country_code", "year", "age", "sex")
# GBD's percent is a share of all who have any illness, so its rate is preferred.
_METRICS = {"rate": 1e-5, "percent": 1.0}
_PAST_THE_OPEN_END = 5


def read_disease_prevalence(
    path: Path, names: Sequence[str], country: str, reading: Reading
) -> dict[str, dict[str, Any]]:
    """The `prevalence`, and any `year`, of those of the named diseases that the table holds."""
    table, *_ = Table.each_sheet(
        path,
        lambda header: find_columns(
            header, [*_ROLES, *names], {}, ("disease_names", "names", "figure_names")
        ),
        reading,
    )
    check_conditions([table])
    table.require("age")
    keep_country(table, country)
    unit = _keep_prevalence(table)
    rows = _by_disease(table, names).dropna(subset="value")
    if rows.empty:
        raise table.error(
            f"it holds none of {', '.join(dict.fromkeys(names))}. Give columns for disease, age, sex and prevalence."
        )
    if unit is None and rows["value"].max() > 1:
        table.assume("its figures go above 1, so they are read as percentages.")
        unit = 0.01
    rows["value"] *= unit or 1
    if len(bad := rows[~rows["value"].between(0, 0.95)]):
        raise table.error(
            "a prevalence must be from 0 to 95%. Give shares or percentages, not counts.", bad.index[0]
        )
    return {str(name): _of_one(table, part) for name, part in rows.groupby("disease")}


def _keep_prevalence(table: Table) -> float | None:
    """Returns what one unit of its figures stands for, if the table says."""
    if table.has("measure"):
        if not (kept := table.words("measure") == "prevalence").any():
            raise table.error("it has no rows of prevalence. In the GBD results tool, choose that measure.")
        table.keep(kept)
    if not table.has("metric"):
        return None
    for metric, unit in _METRICS.items():
        if (kept := table.words("metric") == metric).any():
            table.keep(kept)
            return unit
    raise table.error("it has only numbers of people. In the GBD results tool, choose the metric Rate.")


def _by_disease(table: Table, names: Sequence[str]) -> pd.DataFrame:
    keys = keys_of_rows(table)
    if not table.has("disease"):
        columns = [
            keys.assign(disease=name, value=table.numbers(name)) for name in set(names) if table.has(name)
        ]
        return pd.concat(columns) if columns else keys.assign(value=np.nan)
    causes, meant = table.words("disease"), dict[str, str]()
    held = causes.dropna().unique()
    for name in dict.fromkeys(names):
        patterns = [simplified(name), *KNOWN["diseases"].get(name, ())]
        found = (cause for pattern in patterns for cause in held if re.fullmatch(pattern, simplified(cause)))
        meant |= {cause: name} if (cause := next(found, None)) else {}
    if unused := [cause for cause in held if cause not in meant]:
        table.assume(
            f"not used: {', '.join(unused[:6])}{', ...' * (len(unused) > 6)}. A disease of your own needs a table "
            "in [health.diseases]."
        )
    return keys.assign(disease=causes.map(meant), value=table.numbers("prevalence")).dropna(subset="disease")


def _of_one(table: Table, rows: pd.DataFrame) -> dict[str, Any]:
    dated = {"year": int(rows["year"].max())} if rows["year"].notna().any() else {}
    rows = rows[rows["year"] == dated["year"]] if dated else rows
    curves = {}
    for name, sex in (("female", FEMALE), ("male", MALE)):
        own = rows[rows["sex"] == sex]
        own = own if len(own) else rows[rows["sex"].fillna(BOTH) == BOTH]
        if not np.isfinite(own["age"]).any():
            raise table.error(
                f"it has no figures of {shown(rows['disease'].iloc[0])} by age for the {name} sex."
            )
        curves[name] = _by_age(table, own[np.isfinite(own["age"])])
    return {"prevalence": curves, **dated}


def _by_age(table: Table, rows: pd.DataFrame) -> dict[int, float]:
    """The narrowest groups that do not overlap, joined at their middles. Nobody is ill before the first."""
    if len(repeated := rows[rows.duplicated(["age", "last"])]):
        raise table.error(
            "an earlier row has the same disease, age and sex. Choose rows with `where` in [health].",
            repeated.index[0],
        )
    ends = rows["last"].fillna(rows["age"] + YEARS_PER_STEP - 1) + 1
    kept: list[tuple[float, float, float]] = []
    for _, first, end, value in sorted(
        zip(ends - rows["age"], -rows["age"], ends, rows["value"], strict=True)
    ):
        if all(end <= other or -first >= other_end for other, other_end, _ in kept):
            kept.append((-first, end, value))
    firsts, lasts, values = np.array(sorted(kept)).T
    middles = np.where(np.isfinite(lasts), (firsts + lasts) / 2, firsts + _PAST_THE_OPEN_END)
    ages = np.array(AGES)
    shares = np.interp(ages + YEARS_PER_STEP / 2, middles, values) * (ages + YEARS_PER_STEP > firsts[0])
    return dict(zip(AGES, shares.round(5).tolist(), strict=True))
