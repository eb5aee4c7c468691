"""The bands that show intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection

from kinweight.agents.arrays import Floats

_MARK = "kinweight_band"


def draw_band(ax: Axes, x: "pd.Series[Any]", low: Any, high: Any, colour: str) -> None:
    """Tints that overlap turn muddy, so such bands share one grey, and each keeps its colour in its edges."""
    new = _Band(
        ax.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0),
        np.array([x, low, high], float),
        colour,
    )
    bands = [vars(each)[_MARK] for each in ax.collections if _MARK in vars(each)]
    for band in [each for other in bands if new.overlaps(other) for each in (new, other)]:
        band.turn_grey(ax)
    vars(new.fill)[_MARK] = new


@dataclass
class _Band:
    fill: Collection
    edges: Floats
    """Its x, low and high."""
    colour: str
    is_grey: bool = False

    def overlaps(self, other: "_Band") -> bool:
        """By a third of the narrower one, or more."""
        x, low, high = self.edges
        their_low, their_high = (
            np.interp(x, other.edges[0], edge, np.nan, np.nan) for edge in other.edges[1:]
        )
        shared = (np.minimum(high, their_high) - np.maximum(low, their_low)).clip(0)
        return bool(3 * np.nansum(shared) > np.nansum(np.minimum(high - low, their_high - their_low)))

    def turn_grey(self, ax: Axes) -> None:
        if not self.is_grey:
            self.fill.set(alpha=1, color="#f0f0f0", zorder=0.2)
            lines = [np.column_stack([self.edges[0], edge]) for edge in self.edges[1:]]
            ax.add_collection(
                LineCollection(lines, colors=self.colour, linewidths=0.6, alpha=0.6, zorder=1.5)
            )
        self.is_grey = True
