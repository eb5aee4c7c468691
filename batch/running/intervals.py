"""Means with 95% intervals, for one run or for replicates."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import CATEGORIES
from kinweight.model.shared.confidence import TAILS_95, t_half_width, wilson_interval

# The range of n draws holds a new one with the chance (n - 1) / (n + 1), so fewer have no 95% centiles.
FEWEST_FOR_CENTILES = 39
# Chance is worth a note once it makes this share of the variance between draws.
NOTABLE_CHANCE = 0.25
DOUBT = "doubt"
# Some of the draws' differences is always kept, to give their interval a shape.
_LEAST_KEPT = 1e-6


@dataclass(frozen=True)
class Chance:
    """The variance that chance in the simulation gives one run's figures, and that estimate's degrees of freedom."""

    variance: Floats
    degrees: float
    guide: Floats | None = None
    """For each draw, a figure without chance that moves much as its own does."""


@dataclass(frozen=True)
class Replicates:
    """What the rows of a table of replicates are, and so what their interval covers."""

    uncertain: bool = False
    """They drew their parameters. Then the interval holds the true value; otherwise it is that of their mean."""
    repeats: int = 0
    """The last so many rows are the first ones again, with the same parameters and another seed."""

    def split(self, values: Floats) -> tuple[Floats, Chance | None]:
        if not self.repeats:
            return values, None
        apart = values[-self.repeats :] - values[: self.repeats]
        return values[: -self.repeats], Chance(np.nan_to_num((apart**2).mean(axis=0) / 2), self.repeats)

    def summary(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Down the rows, leaving out empty cells: the mean, and the ends of the 95% interval."""
        values, chance = self.split(values)
        if self.uncertain:
            return spread_of_draws(values, chance)
        mean, sd, counts = _moments(values)
        half_width = t_half_width(sd, counts)
        return mean, mean - half_width, mean + half_width

    def share_of_chance(self, values: Floats) -> Floats:
        """Of the variance between the draws; zero where it is not known."""
        values, chance = self.split(values)
        return _share_of(chance.variance if chance else np.zeros(values.shape[1:]), _moments(values)[1] ** 2)


def spread_of_draws(values: Floats, chance: Chance | None = None) -> tuple[Floats, Floats, Floats]:
    """The mean of the rows, and an interval that holds one more draw with a chance of 95%.

    With enough rows its ends are centiles, placed so that this holds for any distribution. With fewer it is
    Student's prediction interval. It is narrowed by as much of the `chance` as is surely there.
    """
    mean, sd, counts = _moments(values)
    widening: Floats | float = 1.0
    if chance:
        values, sd, widening = _with_less_chance(values, chance)
    half_width = t_half_width(sd, counts) * np.sqrt(counts + 1)
    reach = np.array([-half_width, half_width])
    if (enough := counts >= FEWEST_FOR_CENTILES).any():
        quantile = np.nanquantile if np.isnan(values[:, enough]).any() else np.quantile
        reach[:, enough] = quantile(values[:, enough], TAILS_95, axis=0, method="weibull") - mean[enough]
    reach *= widening
    # A rare large draw can pull the mean past a centile.
    return mean, mean + np.minimum(reach[0], 0), mean + np.maximum(reach[1], 0)


def _with_less_chance(values: Floats, chance: Chance) -> tuple[Floats, Floats, Floats]:
    """The draws with the same mean, their SD, and a factor that allows for having taken out too much.

    Only what the guide leaves unexplained can be chance. To shrink just that keeps chance out of the centiles too.
    """
    rest = values if chance.guide is None else values - chance.guide
    mean, sd, counts = _moments(rest)
    standard_error = np.sqrt(2 / chance.degrees + 2 / np.maximum(counts - 1, 1))
    share = _share_of(chance.variance, sd**2)
    kept = np.maximum(1 - share, _LEAST_KEPT)
    calmer = values - (1 - np.sqrt(kept)) * (rest - mean)
    margin = np.minimum(_share_of(standard_error * chance.variance, sd**2), 1 - kept) * sd**2
    spread = _moments(calmer)[1]
    return (
        calmer,
        spread,
        np.sqrt(1 + np.divide(margin, spread**2, out=np.zeros(np.shape(spread)), where=spread > 0)),
    )


def repeats_for(draws: int) -> int:
    """How many draws to run a second time, to learn how much of their spread is chance."""
    return min(max(math.ceil(draws / 10), 3), 20, draws)


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A column of nobody is a result.
        return np.nanmean(values, axis=0), np.nanstd(values, axis=0, ddof=1), np.isfinite(values).sum(axis=0)


def _share_of(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros(np.shape(whole)), where=whole > 0).clip(0, 1))


def mean_of_replicates(
    results: pd.DataFrame, by: Sequence[str], outcome: str, kind: Replicates | None = None
) -> pd.DataFrame:
    """`mean`, `sd`, `low`, `high` and `replicates` of an outcome. Empty cells are left out of each."""
    kind, groups = kind or Replicates(), results.groupby(list(by), sort=False)
    row, column = groups.cumcount().to_numpy(), groups.ngroup().to_numpy()
    values = np.full((row.max(initial=0) + 1, groups.ngroups), np.nan)
    values[row, column] = results[outcome].to_numpy(np.float64, na_value=np.nan)
    mean, low, high = kind.summary(values)
    _, sd, counts = _moments(kind.split(values)[0])
    keys = pd.DataFrame(results.loc[row == 0, list(by)]).reset_index(drop=True)
    return keys.assign(mean=mean, sd=sd, low=low, high=high, replicates=counts)


def has_replicates(results: pd.DataFrame) -> bool:
    return "replicate" in results and results["replicate"].nunique() > 1


def estimate(results: pd.DataFrame, along: str, outcome: str) -> pd.DataFrame:
    """An outcome's `mean`, `low` and `high` along one column of rows that have been selected.

    One run gives the sampling interval of its people. Replicates give that of their mean, or of their draws if
    the table has a `doubt` among its `attrs`, as those of a `Run` do.
    """
    if has_replicates(results):
        table = mean_of_replicates(results, [along], outcome, Replicates(DOUBT in results.attrs))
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
