"""The figures of any selection of people, over the replicates of a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.agents.classes import Group
from kinweight.batch.running.intervals import Chance, Replicates, spread_of_draws
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies, labelled, stacked
from kinweight.model.shared.confidence import Z_95

# The binomial variance is right to within about a fifth, as an estimate with this many degrees of freedom would be.
_AS_SURE_AS_DEGREES = 50


def sampling_variance(values: dict[str, Floats]) -> Floats:
    """Of one run's share with obesity, from what `stacked` gives."""
    variances = values["obesity"] * (1 - values["obesity"]) / np.maximum(values["sample"], 1)
    return np.asarray(np.nan_to_num(variances).mean(axis=0))


def estimate_of(
    replicates: Sequence[Tallies], selection: Selection, draws: Sequence[Tallies] = (), is_real: bool = False
) -> pd.DataFrame:
    """The interval is that of any `draws`; else that of the replicates' mean, or of one run's people.

    A real country is no sample, so for one the sampling variance is taken out of the draws.
    """
    if len(replicates) == 1:
        table = replicates[0].estimate(selection)
    else:
        values = stacked(replicates, selection)
        found = {name: Replicates().summary(rows)[0] for name, rows in values.items()} | {
            "year": values["year"][0]
        }
        found["low"], found["high"] = np.clip(Replicates().summary(values["obesity"])[1:], 0, 1)
        table = labelled(found, selection)
    if draws:
        values = stacked(draws, selection)
        curves = [each.on_the_curves for each in draws if each.on_the_curves]
        guide = (
            stacked(curves, replace(selection, group="all"))["obesity"] if len(curves) == len(draws) else None
        )
        chance = Chance(sampling_variance(values), _AS_SURE_AS_DEGREES, guide) if is_real else None
        _, low, high = np.clip(spread_of_draws(values["obesity"], chance), 0, 1)
        table["low"], table["high"] = np.minimum(low, table["obesity"]), np.maximum(high, table["obesity"])
    return table


def class_gaps(replicates: Sequence[Tallies], selection: Selection) -> tuple[Floats, Floats, Floats]:
    """The years; each replicate's obesity in the lowest class less that in the highest; and its sampling variance."""
    kinds = {tallies.classes for tallies in replicates}
    ends: tuple[Group, Group] = (0, len(kinds.pop()) - 1) if len(kinds) == 1 else ("lower", "upper")
    lowest, highest = (stacked(replicates, replace(selection, group=level)) for level in ends)
    return (
        lowest["year"][0],
        lowest["obesity"] - highest["obesity"],
        sampling_variance(lowest) + sampling_variance(highest),
    )


def gap_of(
    replicates: Sequence[Tallies], selection: Selection, draws: Sequence[Tallies], is_real: bool
) -> pd.DataFrame:
    """`class_gaps` with the intervals of `estimate_of`."""
    years, gaps, variance = class_gaps(replicates, selection)
    gap, low, high = Replicates().summary(gaps)
    if draws:
        _, gaps, variance = class_gaps(draws, selection)
        _, low, high = spread_of_draws(gaps, Chance(variance, _AS_SURE_AS_DEGREES) if is_real else None)
    elif len(replicates) == 1:
        low, high = gap + np.outer([-Z_95, Z_95], np.sqrt(variance))
    return pd.DataFrame(
        {"year": years, "gap": gap, "low": np.minimum(low, gap), "high": np.maximum(high, gap)}
    )
