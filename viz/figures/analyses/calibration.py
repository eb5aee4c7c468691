"""The figure of a calibration."""

import math

import numpy as np
from matplotlib.figure import Figure

from kinweight.batch.calibration.findings import Calibration
from kinweight.viz.figures import style

_MOST_TARGETS_DRAWN = 30


def plot_calibration(calibration: Calibration) -> Figure:
    """Each parameter before and after, and how far the accepted draws miss each target."""
    names, targets = list(calibration.prior), calibration.targets.head(_MOST_TARGETS_DRAWN).iloc[::-1]
    columns = min(len(names), 3 if len(names) != 4 else 4)
    heights = [2.2 * math.ceil(len(names) / columns), 1.3 + 0.26 * len(targets)]
    figure, _ = style.new_figure(size=(9.6, sum(heights) + 0.4))
    figure.clear()
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=heights).flat
    axes = style.add_axes(upper, math.ceil(len(names) / columns), columns)
    for ax, name in zip(axes, names, strict=False):
        edges = np.histogram_bin_edges(calibration.prior[name], 30).tolist()
        ax.hist(calibration.prior[name], edges, density=True, color="#cfcfcf", label="Prior")
        ax.hist(
            calibration.posterior[name], edges, density=True, color=style.BLUE, alpha=0.8, label="Posterior"
        )
        style.label(ax, "", str(name), "")
        ax.set_yticks([])
    for ax in axes[len(names) :]:
        ax.set_visible(False)
    upper.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False, fontsize=9
    )
    (ax,) = style.add_axes(lower, 1, 1)
    low, high = ((targets[end] - targets["value"]) / targets["standard_error"] for end in ("low", "high"))
    ax.axvspan(-2, 2, color="#f0f0f0", zorder=0)
    ax.hlines(range(len(targets)), low, high, style.BLUE)
    ax.plot(targets["miss"], range(len(targets)), "o", color=style.BLUE, markersize=5)
    style.category_axis(ax, targets["target"].tolist())
    style.label(
        ax,
        "Runs of accepted draws: their mean, and 90% of them",
        "Simulated minus target (standard errors of the target)",
        "",
    )
    return figure
