"""In a tidy table, further columns say what each row is. Find its measure and sex there, and drop its subgroups."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from kinweight.batch.data.reading.cells import OTHER
from kinweight.batch.data.reading.publishers import FEMALE, KNOWN, MALE, sex_named_in, simplified
from kinweight.batch.data.reading.table import Table, some_of
from kinweight.batch.data.statistics.headings import Heading, measure_mentioned
from kinweight.model.shared.errors import shown

_MOST_KINDS = 300


def describing(table: Table) -> "dict[str, pd.Series[Any]]":
    """By role, the columns that hold a few words, and not figures."""
    roles = [role for role in table.cells.positions if role == "indicator" or role.startswith(OTHER)]
    columns = {
        role: table.words(role).fillna("")
        for role in roles
        if table.cells.frame[role].nunique() <= _MOST_KINDS or role == "indicator"
    }
    return {
        role: words
        for role, words in columns.items()
        if not any(re.fullmatch(r"-?\d*[.,]\d+", each) for each in words.unique())
    }


def keep_measures(
    table: Table, measures: Sequence[str], found: Mapping[int, Heading]
) -> "pd.Series[Any] | None":
    """The measure of each row, if a column names it. Rows of other things are dropped."""
    is_open = not all(heading.measure for heading in found.values())
    candidates = {role: words for role, words in describing(table).items() if is_open or role == "indicator"}
    meanings = {
        role: {name: measure_mentioned(name, measures) for name in words.unique()}
        for role, words in candidates.items()
    }
    telling = [role for role, meant in meanings.items() if any(meant.values())]
    if not telling:
        names = candidates.get("indicator")
        if names is None or (names.nunique() <= 1 and not is_open) or _was_chosen(table, "indicator"):
            return None
        raise table.error(
            f"it holds {shown(names.iloc[0])}, and not {' or '.join(measures)}. If it is that, use --column "
            "indicator=none."
        )
    # A topic mentions obesity on all its rows, and the column that says most tells them apart.
    role = max(telling, key=lambda each: (len(set(meanings[each].values())), len(meanings[each])))
    meant = candidates[role].map(meanings[role])
    table.keep(meant.notna())
    return meant[meant.notna()]


def _was_chosen(table: Table, role: str) -> bool:
    return any(simplified(name) == simplified(table.name_of(role)) for name in table.conditions_met)


def sexes_described(table: Table) -> "pd.Series[float] | None":
    """For a table without a column of sex, where a column says such things as "% of females"."""
    for words in describing(table).values():
        sexes = words.map({word: sex_named_in(word) for word in words.unique()}).astype(float)
        if sexes.isin([FEMALE, MALE]).any():
            return sexes
    return None


def youngest_described(table: Table) -> float | None:
    """As in "ages 18+", if every row that says it agrees."""
    texts = [*table.header, *(word for words in describing(table).values() for word in words.unique())]
    found = {
        match[1]
        for text in texts
        if (match := re.search(r"\bage[ds]? (\d\d) ?(\+|years (and|or) o)", text.lower()))
    }
    return float(found.pop()) if len(found) == 1 else None


def without_subgroups(table: Table, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Of rows with the same keys, those that a column marks as everyone's, as standardised, or as percentages."""
    if not rows.duplicated(keys).any():
        return rows
    for pattern in KNOWN["words"]["plain_rows"]:
        for role, words in describing(table).items():
            if re.search(KNOWN["words"]["remark"], table.name_of(role).lower()):
                continue
            is_plain = rows["row"].map(
                words.isin([word for word in words.unique() if re.fullmatch(pattern, word)])
            )
            has_plain = is_plain.groupby([rows[key] for key in keys], dropna=False).transform("any")
            if (dropped := has_plain & ~is_plain).any():
                kept = words[rows["row"][is_plain].iloc[0]] or "empty"
                table.assume(
                    f"where rows differ in {table.name_of(role)}, those with {shown(kept)} are used. --where "
                    "chooses others."
                )
                rows = rows[~dropped]
    return rows


def how_to_choose(table: Table, clashing: pd.DataFrame) -> str:
    """Which columns tell these rows apart, and an option that keeps one of them."""
    rows, apart = clashing["row"].unique(), {}
    for role, words in describing(table).items():
        if words[rows].nunique() > 1 and not re.search(KNOWN["words"]["remark"], table.name_of(role).lower()):
            apart[role] = [str(each).strip() for each in table.cells.frame[role][rows].dropna().unique()]
    if not apart:
        return ""
    # Words are easier to choose from than their codes.
    role = max(apart, key=lambda each: (len(apart[each]), sum(map(len, apart[each]))))
    name, values = table.name_of(role), apart[role]
    return (
        f" They differ in {', '.join(table.name_of(each) for each in apart)}: {name} has {some_of(values)}. "
        "Choose with "
        f'--where {shlex.quote(f"{name}={values[0]}")}, or in a scenario with where = {{ "{name}" = "{values[0]}" }}.'
    )
