"""The ledger: published values from published.csv, ours beside them, and a status computed from the two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from kinweight.batch.running.workers import Progress

STATUSES = ("reproduced", "tuned", "not reproduced", "not checkable", "inconclusive")
NUMBER, STATEMENT, NEAR_ZERO = "published number", "published statement", "near zero"
KINDS = (NUMBER, STATEMENT, NEAR_ZERO, "repeat", "own check")
COLUMNS = ["model", "claim", "published", "computed", "tolerance", "status", "reason", "kind", "note"]
# A quick run simulates this many times fewer people.
QUICK_FACTOR = 10
_STANDARD_ERRORS = 3
# A tolerance that a quick run widens by more than this factor is too wide to fail.
_MOST_WIDENING = 2


@dataclass(frozen=True)
class Effort:
    """How much to simulate, and with what."""

    quick: bool = False
    jobs: int | None = None
    progress: Progress | None = None

    def of(self, full: int) -> int:
        return full // QUICK_FACTOR if self.quick else full

    def runs_of(self, replicates: int, people: int) -> tuple[int, int]:
        """Replicates and people in each. A quick run puts its people in one, since small runs cost more a head."""
        return (1, self.of(replicates * people)) if self.quick else (replicates, people)


@dataclass
class Findings:
    """Our values by the ids of published.csv, and the tables that the figures are drawn from."""

    values: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def published_values() -> pd.DataFrame:
    """published.csv, with the published numbers that a result of zero would pass set apart."""
    table = pd.read_csv(Path(__file__).with_name("published.csv"), index_col="id")
    table = table.fillna({"mark": "", "reason": "", "note": "", "our_error": 0.0})
    table.loc[(table["kind"] == NUMBER) & (table["published"].abs() <= table["tolerance"]), "kind"] = (
        NEAR_ZERO
    )
    return table.assign(needs_full_run=table["needs_full_run"].notna())


def judge(published: pd.DataFrame, computed: Mapping[str, float], quick: bool) -> pd.DataFrame:
    """A row for each published claim. A statement without a number is 1 when true."""
    checkable = published.index[published["mark"] != "not checkable"]
    if odd := sorted({*checkable.difference(list(computed)), *(computed.keys() - set(published.index))}):
        raise RuntimeError(f"published.csv and the computations disagree on {odd}")
    ledger = published.assign(computed=pd.Series(computed, dtype=float))
    if quick:
        ledger["tolerance"] += _STANDARD_ERRORS * ledger["our_error"] * (math.sqrt(QUICK_FACTOR) - 1)
    distance = (ledger["computed"] - ledger["published"]).abs()
    within = distance <= ledger["tolerance"]
    ledger["status"] = ledger["mark"].replace("", "reproduced").where(within, "not reproduced")
    ledger.loc[ledger["mark"] == "not checkable", "status"] = "not checkable"
    ledger.loc[ledger["status"] == "reproduced", "reason"] = ""
    unexplained = (ledger["status"] == "not reproduced") & (
        (ledger["reason"] == "") | (ledger["mark"] == "tuned")
    )
    ledger.loc[unexplained, "reason"] = "Ours is outside the tolerance; we know of no cause."
    full = published["tolerance"]
    too_wide = within & ((distance > full) | (ledger["tolerance"] > _MOST_WIDENING * full))
    undecided = too_wide | (published["needs_full_run"] & quick)
    ledger.loc[undecided, ["status", "reason"]] = "inconclusive", "A quick run has too few people to decide."
    return ledger[COLUMNS]


def headline(ledger: pd.DataFrame) -> pd.DataFrame:
    """The rows that are evidence about a paper: its numbers and its statements, each once."""
    return ledger[ledger["kind"].isin([NUMBER, STATEMENT])]


def count_statuses(ledger: pd.DataFrame) -> pd.DataFrame:
    """How many of the headline claims about each model have each status."""
    return _count(headline(ledger), "model", ledger["model"].unique().tolist())


def count_kinds(ledger: pd.DataFrame) -> pd.DataFrame:
    """How many rows of each kind have each status."""
    return _count(ledger, "kind", list(KINDS))


def _count(rows: pd.DataFrame, by: str, order: list[str]) -> pd.DataFrame:
    counts = pd.crosstab(rows[by], rows["status"]).reindex(index=order, columns=list(STATUSES), fill_value=0)
    counts.loc["all"] = counts.sum()
    return counts.rename_axis(index=by, columns=None).reset_index()
