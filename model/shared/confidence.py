"""What every 95% interval is made from."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from kinweight.agents.arrays import Floats

TAILS_95 = (0.025, 0.975)
Z_95 = float(ndtri(TAILS_95[1]))


def t_95(degrees: ArrayLike) -> Floats:
    """Student's quantile; NaN where there are no degrees of freedom."""
    freedom = np.asarray(degrees, dtype=np.float64)
    return np.asarray(stdtrit(np.where(freedom > 0, freedom, np.nan), TAILS_95[1]))


def wilson_interval(share: ArrayLike, people: ArrayLike) -> tuple[Floats, Floats]:
    """Wilson's interval for a share of `people`. It stays within 0 and 1, even in a small group."""
    p, n = np.asarray(share, dtype=np.float64), np.asarray(people, dtype=np.float64)
    n = np.where(n > 0, n, np.nan)
    weight = Z_95**2 / n
    half_width = Z_95 * np.sqrt(p * (1 - p) / n + weight / (4 * n))
    return (p + weight / 2 - half_width) / (1 + weight), (p + weight / 2 + half_width) / (1 + weight)


def t_half_width(sd: ArrayLike, count: ArrayLike) -> Floats:
    """Half the width of Student's interval for the mean of `count` values; NaN for fewer than two."""
    n = np.asarray(count, dtype=np.float64)
    n = np.where(n > 1, n, np.nan)
    # Few counts differ, and the quantile is slow.
    distinct, position = np.unique(n, return_inverse=True)
    half_width: Floats = t_95(distinct - 1)[position] * np.asarray(sd) / np.sqrt(n)
    return half_width
