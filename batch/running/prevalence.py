"""The figures of any selection of people, over the replicates of a run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies, labelled
from kinweight.model.shared.confidence import t_half_width


def stacked(replicates: Sequence[Tallies], selection: Selection) -> dict[str, Floats]:
    """Each figure with a row for each replicate, up to the last year that they all reached."""
    each = [tallies.measure(selection) for tallies in replicates]
    years = min(len(found["year"]) for found in each)
    return {name: np.array([found[name][:years] for found in each]) for name in each[0]}


def mean_with_interval(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Down the rows, leaving out empty cells: the mean, and the ends of its 95% interval."""
    table = pd.DataFrame(values)
    mean, half_width = table.mean().to_numpy(), t_half_width(table.std(), table.count())
    return mean, mean - half_width, mean + half_width


def estimate_of(replicates: Sequence[Tallies], selection: Selection) -> pd.DataFrame:
    """One run gives the sampling interval of its people, and several the interval of their mean."""
    if len(replicates) == 1:
        return replicates[0].estimate(selection)
    values = stacked(replicates, selection)
    found = {name: mean_with_interval(rows)[0] for name, rows in values.items()} | {"year": values["year"][0]}
    found["low"], found["high"] = np.clip(mean_with_interval(values["obesity"])[1:], 0, 1)
    return labelled(found, selection)
