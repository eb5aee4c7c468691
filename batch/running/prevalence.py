"""The figures of any selection of people, over the replicates of a run."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies, labelled
from kinweight.model.shared.confidence import TAILS_95, t_half_width


def stacked(replicates: Sequence[Tallies], selection: Selection) -> dict[str, Floats]:
    """Each figure with a row for each replicate, up to the last year that they all reached."""
    each = [tallies.measure(selection) for tallies in replicates]
    years = min(len(found["year"]) for found in each)
    return {name: np.array([found[name][:years] for found in each]) for name in each[0]}


def mean_with_interval(values: Floats, centiles: bool = False) -> tuple[Floats, Floats, Floats]:
    """Down the rows, leaving out empty cells: the mean, and the ends of its 95% interval or the rows' centiles."""
    counts = np.isfinite(values).sum(axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A column of nobody is a result.
        mean = np.nanmean(values, axis=0)
        if centiles:
            low, high = np.nanquantile(values, TAILS_95, axis=0)
            return mean, low, high
        half_width = t_half_width(np.nanstd(values, axis=0, ddof=1), counts)
    return mean, mean - half_width, mean + half_width


def estimate_of(
    replicates: Sequence[Tallies], selection: Selection, draws: Sequence[Tallies] = ()
) -> pd.DataFrame:
    """The interval is the centiles of any `draws`; else that of the replicates' mean, or of one run's people."""
    if len(replicates) == 1:
        table = replicates[0].estimate(selection)
    else:
        values = stacked(replicates, selection)
        found = {name: mean_with_interval(rows)[0] for name, rows in values.items()} | {
            "year": values["year"][0]
        }
        found["low"], found["high"] = np.clip(mean_with_interval(values["obesity"])[1:], 0, 1)
        table = labelled(found, selection)
    if draws:
        _, table["low"], table["high"] = mean_with_interval(
            stacked(draws, selection)["obesity"], centiles=True
        )
    return table
