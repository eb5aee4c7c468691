"""Higher mortality with obesity."""

import numpy as np

from kinweight.agents.arrays import Flags, Floats


def survival_with_obesity(survival: float, has_obesity: Flags, hazard_ratio: float) -> Floats:
    """S = exp(-cumulative hazard), so multiplying the hazard by HR gives S ** HR."""
    return np.where(has_obesity, survival**hazard_ratio, survival)
