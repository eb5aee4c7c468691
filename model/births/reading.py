"""The inputs of the births model, from files."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd

from kinweight.model.births.imputation import missing_counts
from kinweight.model.births.inputs import FERTILE_AGES, BirthData
from kinweight.model.births.panel import VARYING, interpolated, with_deduced_births, with_earlier_births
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

    all_women = read(panel, *_PANEL)
    women, trios = _clean_panel(_copy(all_women)), read(families, *_FAMILIES)
    all_trios = _with_gaps(trios, *_FAMILIES)
    trios.need(*(role for role in (*_FAMILIES[0], *_FAMILIES[1]) if role in trios.frame))
    trios.at_least(30, "as families")
    pool = None if men is None else read(men, *_MEN)
    all_men = _with_gaps(pool, *_MEN) if pool else None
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
    gaps = BirthData(_panel_with_gaps(all_women), all_trios, all_men)
    return BirthData(
        women.frame,
        trios.frame,
        pool.frame if pool else None,
        notes,
        with_gaps=gaps if missing_counts(gaps) else None,
    )


def _copy(people: People) -> People:
    return replace(people, counts=Counter(people.counts))


def _with_gaps(people: People, needed: tuple[str, ...], optional: tuple[str, ...]) -> pd.DataFrame:
    """Every row with some BMI. As in the paper, an implausible value counts as missing."""
    people = _copy(people)
    people.blank_implausible(*needed, *optional)
    frame = people.frame.filter([*needed, *optional]).dropna(subset=list(needed), how="all")
    if "family" in frame:
        # A child of no known family is a family of its own.
        codes = pd.factorize(frame["family"])[0]
        frame = frame.assign(family=np.where(codes < 0, -1 - np.arange(len(frame)), codes))
    return frame


def _panel_with_gaps(women: People) -> pd.DataFrame:
    """Every year with an id and an age. What cannot be deduced or interpolated stays missing, as in the paper."""
    women.need("id", "age")
    women.blank_implausible("births", "children_before", *VARYING)
    frame = women.frame.filter([*_PANEL[0], *_PANEL[1]])
    frame = frame.assign(age=frame["age"] // 1, births=frame["births"].where(frame["births"] % 1 == 0))
    frame = frame.sort_values(["id", "age", "births"]).drop_duplicates(["id", "age"])
    return interpolated(with_deduced_births(frame), level_at_ends=False)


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
    women.blank_implausible(*VARYING, "children_before")
    women.frame = frame = with_earlier_births(interpolated(women.frame, level_at_ends=True))
    women.counts["gaps of over a year, in which no births are simulated"] += int(
        (frame.groupby("id")["age"].diff() > 1).sum()
    )
    women.counts = +women.counts
    women.leave_out(
        ~frame["age"].between(*FERTILE_AGES), f"age outside {FERTILE_AGES[0]} to {FERTILE_AGES[1]}"
    )
    women.need(*(role for role in (*VARYING, "ethnicity") if role in frame))
    women.at_least(200, "as years of women's lives")
    return women
