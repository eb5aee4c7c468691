"""The figure of an explanation."""

import numpy as np
from matplotlib.figure import Figure

from kinweight.batch.questions.explanation import TOTAL, Explanation
from kinweight.viz.figures import style

_BAR = 0.7


def headline(explanation: Explanation) -> str:
    who, now = f"Obesity among {explanation.selection.who}", f"{explanation.all_on:.1%}"
    if not explanation.is_rise:
        return f"{who} in {explanation.year}: {now}; with all mechanisms off: {explanation.all_off:.1%}"
    start = explanation.scenario.checked_parameters().start_year
    return f"{who} went from {explanation.at_the_start:.1%} in {start} to {now} in {explanation.year}"


def plot_explanation(explanation: Explanation) -> Figure:
    """Each mechanism's part in the prevalence or its rise, with its interval, under each reading of the household."""
    table, count = explanation.table.dropna(subset="contribution").iloc[::-1], len(explanation.columns)
    figure, (ax,) = style.new_figure(size=(7.5, 2.0 + (0.2 + 0.16 * count) * len(table)))
    for position, columns in enumerate(explanation.columns):
        parts, low, high = 100 * table[columns].fillna(0).to_numpy().T
        by_sign = np.where(
            table["mechanism"] == TOTAL, style.GREY, np.where(parts > 0, style.VERMILLION, style.BLUE)
        )
        bars = ax.barh(
            np.arange(len(table)) + _BAR * ((count - 1) / 2 - position) / count,
            parts,
            _BAR / count,
            xerr=np.abs([parts - low, high - parts]),
            color=(style.SKY, style.ORANGE)[position] if explanation.readings else by_sign,
            error_kw={"lw": 1},
        )
        if explanation.readings:
            bars.set_label(f"Relatives alike mostly by {explanation.readings[position]}")
            ax.bar_label(bars, [f"{part:+z.1f}" for part in parts], padding=3, fontsize=8.5)
    if explanation.readings:
        ax.margins(x=0.12)
        style.legend(ax, loc="upper right")
    style.category_axis(ax, [name[0].upper() + name[1:] for name in table["mechanism"]])
    style.label(ax, style.plain(headline(explanation), 60), "Contribution (percentage points)", "")
    note = f"Shapley values: {explanation.scenario.interval_note()}."
    note += f" Off, or unable to act yet: {', '.join(explanation.idle)}." * bool(explanation.idle)
    style.caption(figure, explanation.scenario.name, note)
    return figure
