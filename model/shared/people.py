"""Rows of people from a user's file, with an account of those that could not be used."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from kinweight.model.shared.errors import InputError, assume

PLAUSIBLE = {
    "bmi": (10, 90), "age": (0, 110), "survey_weight": (1e-30, 1e15), "year": (1800, 2200), "children": (0, 25),
    "births": (0, 8), "education": (0, 30), "income": (0, 1e12),
}  # fmt: skip
_LARGE_LOSS = 0.2


@dataclass
class People:
    """Cleaned rows, with a column for each role, and an account of what was read and dropped."""

    frame: pd.DataFrame
    sources: list[str]
    counts: Counter[str]
    rows_read: int
    first_file: Path
    unused: Sequence[str] = ()
    """The names of the other columns."""
    headers: Sequence[str] = ()
    """Where each file's header was found."""
    left_out: int = 0
    """How many rows were dropped by design, and not for want of a value."""

    def drop(self, rows: "pd.Series[bool]", reason: str) -> None:
        if count := int(rows.sum()):
            self.counts[f"dropped: {reason}"] += count
            self.frame = self.frame[~rows]

    def leave_out(self, rows: "pd.Series[bool]", reason: str) -> None:
        """Drop people whom the question does not concern."""
        self.left_out += int(rows.sum())
        self.drop(rows, reason)

    def need(self, *roles: str) -> None:
        """Drop the rows in which any of these is missing or implausible."""
        for role in roles:
            self.drop(self.frame[role].isna(), f"{role} missing")
            if bounds := _bounds(role):
                outside = "not above 0" if role == "survey_weight" else f"outside {bounds[0]} to {bounds[1]}"
                self.drop(~self.frame[role].between(*bounds), f"{role} implausible ({outside})")

    def blank_implausible(self, *roles: str) -> None:
        """For columns that a row can do without: count a bad value as missing, and keep the row."""
        for role in (role for role in roles if role in self.frame):
            if bounds := _bounds(role):
                self.frame = self.frame.assign(
                    **{role: self.frame[role].where(self.frame[role].between(*bounds))}
                )
            if count := int(self.frame[role].isna().sum()):
                self.counts[f"kept, with {role} missing or implausible"] += count

    def at_least(self, count: int, what: str) -> None:
        """Refuse too few rows, or so many implausible ones that the column or its unit must be wrong.

        Losing a large share is allowed, with a warning.
        """
        implausible = sum(
            n
            for reason, n in self.counts.items()
            if reason.startswith("dropped") and "implausible" in reason and "weight" not in reason
        )
        losses = "".join(f"; {n:,} {reason}" for reason, n in self.counts.items())
        if len(self.frame) < count or implausible > len(self.frame):
            raise InputError(
                f"{self.first_file}: only {len(self.frame):,} of {self.rows_read:,} rows are usable "
                f"{what}{losses}. At least {count}, and most of those with values, are needed. Check "
                "the columns and units; --scale ROLE=FACTOR rescales a column."
            )
        wanted = self.rows_read - self.left_out
        if wanted - len(self.frame) > _LARGE_LOSS * wanted:
            assume(
                f"{self.first_file}: only {len(self.frame):,} of {wanted:,} rows are usable, and they are taken to "
                f"stand for the rest{losses}."
            )

    def account(self) -> list[str]:
        counted = [f"{n:,} {reason}" for reason, n in self.counts.items()]
        return [*self.sources, f"{self.rows_read:,} rows read, {len(self.frame):,} used", *counted]


# From a file, the roles that it must and may have, and the names that the user chose for their columns.
ReadPeople: TypeAlias = Callable[
    [str | PathLike[str], Sequence[str], Sequence[str], Mapping[str, str]], People
]


def _bounds(role: str) -> tuple[float, float] | None:
    kind = "age" if "_age" in role else "children" if role == "children_before" else role
    return PLAUSIBLE.get("bmi" if role.endswith("_bmi") else kind)
