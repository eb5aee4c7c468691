"""What follows from a woman's other years. The rows are in order of id and age."""

import pandas as pd

VARYING = ("bmi", "education", "income")


def interpolated(panel: pd.DataFrame, level_at_ends: bool) -> pd.DataFrame:
    """Fill the years between a woman's surveys; and, with `level_at_ends`, the rest from her nearest one."""
    filled = {}
    for role in (role for role in VARYING if role in panel):
        known = panel[["age", role]].where(panel[role].notna()).groupby(panel["id"])
        before, after = known.ffill(), known.bfill()
        along = ((panel["age"] - before["age"]) / (after["age"] - before["age"])).fillna(0)
        between = before[role] + along * (after[role] - before[role])
        filled[role] = between.fillna(before[role]).fillna(after[role]) if level_at_ends else between
    return panel.assign(**filled)


def with_deduced_births(panel: pd.DataFrame) -> pd.DataFrame:
    """A year's missing births are the rise in the count of children by the next year, where both are known."""
    if "children_before" not in panel:
        return panel
    rise = -panel.groupby("id")[["age", "children_before"]].diff(-1)
    deduced = rise["children_before"].where((rise["age"] == 1) & (rise["children_before"] >= 0))
    return panel.assign(births=panel["births"].fillna(deduced))


def with_earlier_births(panel: pd.DataFrame) -> pd.DataFrame:
    """Add `born_last_year`, and count `children_before` where it is not given."""
    by_woman = panel.groupby("id")
    counted = by_woman["births"].cumsum() - panel["births"]
    return panel.assign(
        children_before=panel["children_before"].fillna(counted) if "children_before" in panel else counted,
        born_last_year=by_woman["births"].shift().where(by_woman["age"].diff() == 1, 0),
    )
