"""Fit the model's skewed distribution of BMI to weighted data."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from kinweight.agents.arrays import Floats
from kinweight.agents.bmi import OBESITY_CUTOFF, Coefficient, skewed

MOST_SKEW = 0.5
_LEVELS = np.linspace(0.01, 0.99, 50)
_SCORES = ndtri(_LEVELS)


@dataclass(frozen=True)
class Shape:
    """BMI = median + skewed(spread z, skew), for a standard normal z."""

    median: float
    spread: float
    skew: float


def unskewed(excess: Floats, spread: Coefficient, skew: Coefficient) -> Floats:
    """The normal deviation behind each excess over the median, held within four SDs."""
    low, high = (skewed(np.asarray(sds * spread), skew) for sds in (-4.0, 4.0))
    skew = np.maximum(skew, 1e-100)
    return np.asarray(np.log1p(skew * np.clip(excess, low, high)) / skew)


def fit_shape(
    bmi: Floats, weights: Floats, skew: float | None = None, cutoff: float = OBESITY_CUTOFF
) -> Shape:
    """Least squares on fifty quantiles, each weighted by its precision, so that outliers have no pull."""
    observed = np.quantile(bmi, _LEVELS, weights=weights, method="inverted_cdf")
    spread = max(float(observed[42] - observed[7]) / 2, 0.1)
    # A quantile's standard error is sqrt(p (1 - p)) over the density there.
    slope = np.maximum(
        np.gradient(np.polyval(np.polyfit(_SCORES, observed, 2), _SCORES), _SCORES), 0.2 * spread
    )
    precision = np.exp(-(_SCORES**2) / 2) / (slope * np.sqrt(_LEVELS * (1 - _LEVELS)))

    scores = _SCORES
    # One more quantile counts as much as the rest together: the one at the cut-off, since prevalence is the point.
    below = float(np.average(bmi < cutoff, weights=weights))
    if _LEVELS[2] < below < _LEVELS[-3]:
        weight = np.interp(below, _LEVELS, precision) * np.sqrt(len(_LEVELS))
        scores, observed, precision = np.append(
            [scores, observed, precision], [[ndtri(below)], [cutoff], [weight]], axis=1
        )

    def shape(free: Floats) -> Shape:
        return Shape(float(free[0]), float(free[1]), float(free[2]) if skew is None else skew)

    def misses(free: Floats) -> Floats:
        tried = shape(free)
        return np.asarray(precision * (tried.median + skewed(tried.spread * scores, tried.skew) - observed))

    count = 3 if skew is None else 2
    low, high = np.array([[10, 0.05, 0][:count], [60, 20, MOST_SKEW][:count]])
    start = np.clip([observed[25], spread, 0.02][:count], low + 1e-6, high - 1e-6)
    return shape(least_squares(misses, start, bounds=(low, high), x_scale=[1, 1, 0.01][:count]).x)
