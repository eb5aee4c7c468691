"""The inputs of the births model, from files."""

from collections.abc import Mapping
from os import PathLike

import pandas as pd

from kinweight.model.births.inputs import FERTILE_AGES, BirthData
from kinweight.model.shared.errors import InputError, check_names, shown
from kinweight.model.shared.people import People, ReadPeople

_PANEL = ("id", "age", "bmi", "births"), ("children_before", "education", "income", "ethnicity")
_FAMILIES = (
    ("mother_bmi", "father_bmi", "child_bmi"),
    ("child_sex", "mother_age_at_birth", "mother_age", "child_age", "ethnicity", "family"),
)
_MEN = ("bmi",), ("ethnicity",)


def read_birth_data(
    read_people: ReadPeople,
    panel: str | PathLike[str],
    families: str | PathLike[str],
    men: str | PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> BirthData:
    """Read a panel of women, a table of families and optionally a pool of men."""
    chosen = dict(columns or {})
    check_names(
        "kind of column", chosen, [role for kind in (_PANEL, _FAMILIES) for roles in kind for role in roles]
    )

    def read(path: str | PathLike[str], needed: tuple[str, ...], optional: tuple[str, ...]) -> People:
        # A name chosen for ethnicity is the panel's: the other files need not have that column.
        roles = (
            [*needed, *optional]
            if path is panel
            else [role for role in (*needed, *optional) if role != "ethnicity"]
        )
        mine = {
            role: name
            for role, name in chosen.items()
            if role in roles or (name == "none" and role in optional)
        }
        return read_people(path, needed, optional, mine)

    women, trios = _clean_panel(read(panel, *_PANEL)), read(families, *_FAMILIES)
    trios.need(*(role for role in (*_FAMILIES[0], *_FAMILIES[1]) if role in trios.frame))
    trios.at_least(30, "as families")
    pool = None if men is None else read(men, *_MEN)
    if pool:
        pool.need(*(role for role in ("bmi", "ethnicity") if role in pool.frame))
        pool.at_least(30, "as men")
    notes = ["; ".join(people.account()) + "." for people in (women, trios, pool) if people]
    if "ethnicity" in women.frame:
        groups = women.frame["ethnicity"].value_counts().to_dict()
        notes[0] += (
            " Rows by ethnicity: "
            + ", ".join(f"{shown(name)} {count:,}" for name, count in groups.items())
            + "."
        )
    return BirthData(women.frame, trios.frame, pool.frame if pool else None, notes)


def _clean_panel(women: People) -> People:
    women.need("id", "age", "births")
    women.drop(women.frame["births"] % 1 != 0, "births implausible (not a whole number)")
    frame = women.frame.assign(age=women.frame["age"] // 1).sort_values(["id", "age"], kind="stable")
    if len(repeated := frame.index[frame.duplicated(["id", "age"])]):
        raise InputError(
            f"{women.first_file}: row {repeated[0]}: an earlier row has the same id and age. Give one row a year."
        )
    if "education" in frame and not pd.api.types.is_numeric_dtype(frame["education"]):
        raise InputError("education must be years of schooling or a graded number, or else education=none.")
    women.frame = frame
    women.blank_implausible("bmi", "education", "income", "children_before")
    frame = women.frame
    # As in the paper, years between surveys are interpolated; before the first and after the last, values stay level.
    for role in {"bmi", "education", "income"} & set(frame.columns):
        known = frame[["age", role]].where(frame[role].notna()).groupby(frame["id"])
        before, after = known.ffill(), known.bfill()
        along = ((frame["age"] - before["age"]) / (after["age"] - before["age"])).fillna(0)
        frame[role] = (
            (before[role] + along * (after[role] - before[role])).fillna(before[role]).fillna(after[role])
        )
    by_woman = frame.groupby("id")
    counted = by_woman["births"].cumsum() - frame["births"]
    frame["children_before"] = (
        frame["children_before"].fillna(counted) if "children_before" in frame else counted
    )
    frame["born_last_year"] = by_woman["births"].shift().where(by_woman["age"].diff() == 1, 0)
    women.counts["gaps of over a year, in which no births are simulated"] += int(
        (by_woman["age"].diff() > 1).sum()
    )
    women.counts = +women.counts
    women.leave_out(
        ~frame["age"].between(*FERTILE_AGES), f"age outside {FERTILE_AGES[0]} to {FERTILE_AGES[1]}"
    )
    women.need(*(role for role in ("bmi", "education", "income", "ethnicity") if role in frame))
    women.at_least(200, "as years of women's lives")
    return women
