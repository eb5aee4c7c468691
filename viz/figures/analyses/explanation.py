"""The figure of an explanation."""

import numpy as np
from matplotlib.figure import Figure

from kinweight.batch.questions.explanation import TOTAL, Explanation
from kinweight.viz.figures import style


def plot_explanation(explanation: Explanation) -> Figure:
    """Each mechanism's part in the prevalence, with its interval."""
    table = explanation.table.dropna(subset="contribution").iloc[::-1]
    figure, (ax,) = style.new_figure(size=(7.5, 2.0 + 0.36 * len(table)))
    parts = 100 * table["contribution"]
    colours = np.where(
        table["mechanism"] == TOTAL, style.GREY, np.where(parts > 0, style.VERMILLION, style.BLUE)
    )
    ax.barh(
        range(len(table)),
        parts,
        0.65,
        xerr=np.abs([parts - 100 * table["low"], 100 * table["high"] - parts]),
        color=colours,
        error_kw={"lw": 1},
    )
    style.category_axis(ax, [name[0].upper() + name[1:] for name in table["mechanism"]])
    title = (
        f"Obesity among {explanation.selection.who} in {explanation.year}: {explanation.all_on:.1%},\n"
        f"against {explanation.all_off:.1%} with every mechanism off"
    )
    style.label(ax, title, "Contribution (percentage points)", "")
    note = f"Shapley values: {explanation.scenario.interval_note()}."
    note += f" Off, or unable to act yet: {', '.join(explanation.idle)}." * bool(explanation.idle)
    style.caption(figure, explanation.scenario.name, note)
    return figure
