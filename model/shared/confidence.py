"""The quantiles behind every 95% interval."""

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
