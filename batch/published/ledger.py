"""The ledger: published values from published.csv, ours beside them, and a status computed from the two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from kinweight.batch.running.workers import Progress

STATUSES = ("reproduced", "tuned", "not reproduced", "not checkable")
COLUMNS = ["model", "claim", "published", "computed", "tolerance", "status", "reason"]
# A quick run simulates this many times fewer people.
QUICK_FACTOR = 10
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Effort:
    """How much to simulate, and with what."""

    quick: bool = False
    jobs: int | None = None
    progress: Progress | None = None

    def of(self, full: int) -> int:
        return full // QUICK_FACTOR if self.quick else full


@dataclass
class Findings:
    """Our values by the ids of published.csv, and the tables that the figures are drawn from."""

    values: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def published_values() -> pd.DataFrame:
    table = pd.read_csv(Path(__file__).with_name("published.csv"), index_col="id")
    return table.fillna({"mark": "", "reason": "", "our_error": 0.0})


def judge(published: pd.DataFrame, computed: Mapping[str, float], quick: bool) -> pd.DataFrame:
    """A row for each published claim. A statement without a number is 1 when true."""
    checkable = published.index[published["mark"] != "not checkable"]
    if odd := sorted({*checkable.difference(list(computed)), *(computed.keys() - set(published.index))}):
        raise RuntimeError(f"published.csv and the computations disagree on {odd}")
    ledger = published.assign(computed=pd.Series(computed, dtype=float))
    if quick:
        ledger["tolerance"] += _STANDARD_ERRORS * ledger["our_error"] * (math.sqrt(QUICK_FACTOR) - 1)
    within = (ledger["computed"] - ledger["published"]).abs() <= ledger["tolerance"]
    ledger["status"] = ledger["mark"].replace("", "reproduced").where(within, "not reproduced")
    ledger.loc[ledger["mark"] == "not checkable", "status"] = "not checkable"
    ledger.loc[ledger["status"] == "reproduced", "reason"] = ""
    unexplained = (ledger["status"] == "not reproduced") & (
        (ledger["reason"] == "") | (ledger["mark"] == "tuned")
    )
    ledger.loc[unexplained, "reason"] = "Ours is outside the tolerance; we know of no cause."
    return ledger[COLUMNS]


def count_statuses(ledger: pd.DataFrame) -> pd.DataFrame:
    """How many claims of each model have each status."""
    counts = pd.crosstab(ledger["model"], ledger["status"]).reindex(ledger["model"].unique())
    counts = counts.reindex(columns=list(STATUSES), fill_value=0)
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(index="model", columns=None).reset_index()
