"""Which of the uncertain inputs makes a result uncertain."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.batch.scenarios.scenario import Scenario

_DRAWS_FOR_EACH_INPUT = 2


def shares_of_variance(scenarios: Sequence[Scenario], results: Floats) -> "pd.Series[float]":
    """By source of doubt, from a regression of each replicate's result on its draws. Empty if they are too few."""
    inputs = {
        (each.about, each.key, each.name * (each.kind == "draws")): each
        for side in scenarios
        for each in side.distributions()
    }
    drawn = np.array(
        [
            [_as_number(each.draw(scenarios[0].seed, k)) for k in range(len(results))]
            for each in inputs.values()
        ]
    )
    if not inputs or len(results) <= _DRAWS_FOR_EACH_INPUT * len(inputs) or not results.std():
        return pd.Series(dtype=float)
    scores = (drawn - drawn.mean(axis=1, keepdims=True)) / np.maximum(drawn.std(axis=1, keepdims=True), 1e-12)
    slopes = np.linalg.lstsq(scores.T, results - results.mean())[0]
    parts = pd.DataFrame(slopes[:, None] * scores).groupby([about for about, _, _ in inputs]).sum()
    shares: pd.Series[float] = parts.var(axis=1, ddof=0) / results.var()
    return shares.clip(upper=1).sort_values(ascending=False)


def _as_number(value: Any) -> float:
    """A table, such as a trend, counts by its mean."""
    if isinstance(value, Mapping | list):
        return float(
            np.mean(
                [_as_number(part) for part in (value.values() if isinstance(value, Mapping) else value)]
                or [0]
            )
        )
    return float(value) if isinstance(value, int | float) else 0.0
