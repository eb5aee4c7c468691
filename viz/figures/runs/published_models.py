"""Figures of the generation and equation models' results."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.batch.running.intervals import estimate, has_replicates
from kinweight.viz.figures import style
from kinweight.viz.figures.runs.stylised import band_note

_GENOTYPE_DASHES = {"aa": ":", "Aa": "--", "AA": "-"}
_STATE_COLOURS = {
    "healthy": style.BLUE,
    "no_obesity": style.BLUE,
    "unhealthy": style.ORANGE,
    "obesity": style.VERMILLION,
}


def plot_generations(results: pd.DataFrame, title: str = "") -> Figure:
    if "mean_prs" not in results:
        figure, axes = style.new_figure(size=(7.0, 4.4))
    else:
        figure, axes = style.new_figure(2, 2, size=(9.0, 6.6))
        _draw_one(axes[1], results, "generation", "mean_bmi", "Mean BMI", style.BMI_LABEL)
        draw_categories(axes[2], results, "mean_prs_")
        style.label(axes[2], "Mean polygenic score, by category", "Generation", "PRS (founders' SD)")
        _draw_one(
            axes[3], results, "generation", "heritability", "Heritability", "Variance of BMI due to PRS (%)"
        )
        style.percent_axis(axes[3])
    draw_categories(axes[0], results)
    style.label(axes[0], "BMI categories", "Generation", "People (%)")
    style.percent_axis(axes[0])
    style.legend_beside(figure, axes[0])
    style.caption(figure, title, band_note(results) if "people" in results or has_replicates(results) else "")
    return figure


def plot_contagion(results: pd.DataFrame, title: str = "") -> Figure:
    figure, axes = style.new_figure(2, 2, size=(9.6, 6.6))
    _draw_equations(axes, results)
    _draw_one(
        axes[3], results, "year", "contagion_share", "New cases due to contagion", "Share of new cases (%)"
    )
    style.percent_axis(axes[3])
    style.caption(figure, title, band_note(results) * has_replicates(results))
    return figure


def plot_diet(results: pd.DataFrame, title: str = "") -> Figure:
    figure, axes = style.new_figure(2, 2, size=(9.6, 6.6))
    _draw_equations(axes, results)
    _draw_one(axes[3], results, "year", "population", "Population", "People (logarithmic scale)")
    axes[3].set_yscale("log")
    style.caption(figure, title, band_note(results) * has_replicates(results))
    return figure


def plot_side_by_side(curves: Mapping[str, pd.DataFrame], time: str, title: str = "") -> Figure:
    """Obesity over time from several tables that have one row for each time (and replicate)."""
    figure, (ax,) = style.new_figure()
    for index, (name, results) in enumerate(curves.items()):
        table = estimate(results, time, "obesity")
        style.draw_estimate(ax, table[time], table, label=style.plain(name, 40), **style.line_style(index))
    style.label(ax, style.plain(title), time.capitalize(), style.OBESITY_LABEL)
    style.whole_number_axis(ax)
    style.percent_axis(ax)
    style.legend(ax)
    return figure


def draw_categories(ax: Axes, results: pd.DataFrame, prefix: str = "") -> None:
    for dash, (category, colour) in zip(style.DASHES[::-1], style.CATEGORY_COLOURS.items(), strict=True):
        table = estimate(results, "generation", prefix + category)
        style.draw_estimate(
            ax, table["generation"], table, color=colour, linestyle=dash, label=category.capitalize()
        )
    style.whole_number_axis(ax)


def _draw_one(ax: Axes, results: pd.DataFrame, time: str, outcome: str, title: str, unit: str) -> None:
    table = estimate(results, time, outcome)
    style.draw_estimate(ax, table[time], table, color=style.BLACK)
    style.label(ax, title, time.capitalize(), unit)
    style.whole_number_axis(ax)


def _draw_equations(axes: list[Axes], results: pd.DataFrame) -> None:
    _draw_one(axes[0], results, "year", "obesity", "Obesity", style.OBESITY_LABEL)
    _draw_one(axes[2], results, "year", "allele_frequency", "The risk allele A", "Frequency (%)")
    for column in results.columns:
        state, _, genotype = column.rpartition("_")
        if genotype in _GENOTYPE_DASHES:
            table = estimate(results, "year", column)
            name = f"{state.replace('_', ' ').capitalize()}, {genotype}"
            look = {"color": _STATE_COLOURS[state], "linestyle": _GENOTYPE_DASHES[genotype]}
            style.draw_estimate(axes[1], table["year"], table, label=name, **look)
    style.label(axes[1], "By state and genotype", "Year", "People (%)")
    style.whole_number_axis(axes[1])
    style.legend(axes[1], loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
    for ax in axes[:3]:
        style.percent_axis(ax)
