"""What the regressions of sweeps and of the births model share."""

import numpy as np

from kinweight.agents.arrays import Floats


def independent_columns(design: dict[str, Floats]) -> list[str]:
    """The columns that are no combination of earlier ones."""
    kept: dict[str, Floats] = {}
    for name, column in design.items():
        rest = column.copy()
        for direction in kept.values():
            rest -= direction * (direction @ rest)
        if np.linalg.norm(rest) > 1e-8 * np.linalg.norm(column):
            kept[name] = rest / float(np.linalg.norm(rest))
    return list(kept)
