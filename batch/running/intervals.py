"""Means with 95% intervals, for one run or for replicates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import CATEGORIES
from kinweight.model.shared.confidence import TAILS_95, t_half_width, wilson_interval


def mean_of_replicates(
    results: pd.DataFrame, by: Sequence[str], outcome: str, centiles: bool = False
) -> pd.DataFrame:
    """`mean`, `sd`, `low`, `high` and `replicates` of an outcome. Empty cells are left out of each.

    The interval is that of the mean; or with `centiles`, for uncertain parameters, that of the replicates.
    """
    groups = results.groupby(list(by), sort=False)[outcome]
    table = groups.agg(mean="mean", sd="std", replicates="count")
    half_width = t_half_width(table["sd"], table["replicates"])
    table = table.assign(low=table["mean"] - half_width, high=table["mean"] + half_width)
    if centiles:
        table["low"], table["high"] = (groups.quantile(level) for level in TAILS_95)
    return pd.DataFrame(table[["mean", "sd", "low", "high", "replicates"]]).reset_index()


def has_replicates(results: pd.DataFrame) -> bool:
    return "replicate" in results and results["replicate"].nunique() > 1


def estimate(results: pd.DataFrame, along: str, outcome: str, centiles: bool = False) -> pd.DataFrame:
    """An outcome's `mean`, `low` and `high` along one column of rows that have been selected.

    Replicates give the interval of their mean. One run gives the sampling interval of its people.
    """
    if has_replicates(results):
        table = mean_of_replicates(results, [along], outcome, centiles)
    else:
        low, high = _sampling_interval(results, outcome)
        table = pd.DataFrame({along: results[along], "mean": results[outcome], "low": low, "high": high})
    return within_bounds(table, outcome).reset_index(drop=True)


def within_bounds(table: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Cut intervals off where the outcome cannot go: a share stays within 0 and 1, a count or an SD above 0."""
    is_share = outcome in CATEGORIES or outcome.endswith(("_share", "_frequency"))
    lowest = 0 if is_share or outcome == "people" or outcome.startswith("sd_") else None
    return table.assign(**{end: table[end].clip(lowest, 1 if is_share else None) for end in ("low", "high")})


def _sampling_interval(results: pd.DataFrame, outcome: str) -> tuple[Floats, Floats]:
    mean, sd_column = results[outcome].to_numpy(), outcome.replace("mean_", "sd_")
    if "people" in results and outcome in CATEGORIES:
        return wilson_interval(mean, results["people"])
    if "people" in results and sd_column != outcome and sd_column in results:
        half_width = t_half_width(results[sd_column], results["people"])
        return mean - half_width, mean + half_width
    return np.full(len(mean), np.nan), np.full(len(mean), np.nan)
