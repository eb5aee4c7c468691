"""m2, a father for each birth, and m3, a BMI for each child, both drawn from real families."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from kinweight.agents.arrays import Floats, Integers

_PERCENTILE_WINDOW = 0.01
# Covariates are rounded to this, the paper's first window, so that a search can be reused.
_GRID = 0.5
_CELLS = 1024


def percentile(values: Floats, among: Floats) -> Floats:
    """The share of sorted `among` below each value, ties counting half."""
    return (np.searchsorted(among, values, "left") + np.searchsorted(among, values, "right")) / (
        2 * len(among)
    )


def _near(percentiles: Floats, count: int, rng: np.random.Generator) -> Integers:
    """A random rank, out of `count`, within one percentile of each."""
    low, high = (
        np.maximum(percentiles - _PERCENTILE_WINDOW, 0),
        np.minimum(percentiles + _PERCENTILE_WINDOW, 1),
    )
    return np.minimum((rng.uniform(low, high) * count).astype(np.int64), count - 1)


class Fathers:
    """m2, within one ethnic group."""

    def __init__(self, women: Floats, families: pd.DataFrame, men: Floats | None) -> None:
        self._women = np.sort(women)
        self._partners = families.sort_values("mother_bmi", kind="stable")["father_bmi"].to_numpy()
        self._partner_percentiles = percentile(self._partners, np.sort(self._partners))
        self._men = None if men is None else np.sort(men)

    def draw(self, mothers: Floats, rng: np.random.Generator) -> Floats:
        """Take a real mother at the same percentile, and then a man at her partner's percentile."""
        couple = _near(percentile(mothers, self._women), len(self._partners), rng)
        if self._men is None:
            return self._partners[couple]
        return self._men[_near(self._partner_percentiles[couple], len(self._men), rng)]


class Children:
    """m3, for one sex and ethnic group: a child from the smallest window that holds enough families."""

    def __init__(self, covariates: Floats, child_bmi: Floats, neighbours: int) -> None:
        self._tree, self._child_bmi = KDTree(covariates), child_bmi
        self._count = min(neighbours, len(child_bmi))
        self._cells = np.empty(0, dtype=np.int64)
        self._similar = np.empty((0, self._count), dtype=np.int32)

    def draw(self, covariates: Floats, rng: np.random.Generator, draws: int = 1) -> Floats:
        """A row of draws for each row of `covariates`: the parents' BMI, and the mother's age if families have it."""
        shape = (_CELLS,) * covariates.shape[1]
        cells = np.ravel_multi_index(
            tuple(np.rint(covariates.T / _GRID).astype(np.int64)), shape, mode="clip"
        )
        if len(new := np.setdiff1d(cells, self._cells)):
            _, found = self._tree.query(
                np.column_stack(np.unravel_index(new, shape)) * _GRID, self._count, p=np.inf
            )
            places = np.searchsorted(self._cells, new)
            self._cells = np.insert(self._cells, places, new)
            self._similar = np.insert(self._similar, places, np.reshape(found, (len(new), -1)), axis=0)
        chosen = self._similar[
            np.searchsorted(self._cells, cells)[:, None], rng.integers(self._count, size=(len(cells), draws))
        ]
        return np.asarray(self._child_bmi[chosen])
