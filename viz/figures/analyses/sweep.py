"""Figures of a sweep: trajectories in facets, and Sobol indices."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.agents.bmi import CATEGORIES
from kinweight.batch.running.intervals import Replicates, mean_of_replicates, within_bounds
from kinweight.batch.scenarios.scenario import interval_note
from kinweight.batch.sweeps.analysis import SweepResult, kind_of_replicates
from kinweight.batch.sweeps.designs import LABEL
from kinweight.batch.sweeps.question import Question
from kinweight.model.shared.errors import InputError
from kinweight.viz.figures import style

_MOST_LEVELS, _MOST_PANELS = 6, 36

# A panel: its title, the title of its legend, and the line that each of its settings belongs to.
Panel = tuple[str, str, "pd.Series[Any]"]


def plot_sweep(result: SweepResult) -> Figure:
    """The outcome over time, a line or panel for each value of the varied parameters."""
    sweep, question = result.sweep, result.sweep.question
    time = sweep.scenario.model_class.layout.time
    first_rows, rows = _first_rows(question), result.trajectories
    for key, value in first_rows.items():
        rows = rows[rows[key] == value]
    panels, columns, notes = _panels(result)
    if len(panels) > _MOST_PANELS:
        notes.append(f"Only the first {_MOST_PANELS} of {len(panels)} panels are shown.")
        panels = panels[:_MOST_PANELS]
    grid_rows = math.ceil(len(panels) / columns)
    size = (max(7.0, 3.5 * columns), 1.9 + 2.7 * grid_rows)
    figure, axes = style.new_figure(grid_rows, columns, size, sharex=True, sharey=True)
    figure.set_dpi(min(style.PRINT_DPI, 3600 / max(size)))
    one_legend = len({(name, *lines.cat.categories) for _, name, lines in panels}) == 1
    for position, (ax, (title, name, lines)) in enumerate(zip(axes, panels, strict=False)):
        _draw_lines(ax, rows, lines, time, question.outcome, kind_of_replicates(sweep))
        y_label = style.outcome_label(question.outcome, first_rows) if position % columns == 0 else ""
        style.label(ax, title, time.capitalize() if position + columns >= len(panels) else "", y_label)
        ax.tick_params(labelbottom=True)
        style.whole_number_axis(ax)
        if not one_legend:
            style.legend(ax, title=name, fontsize=8, title_fontsize=8)
    for ax in axes[len(panels) :]:
        ax.set_visible(False)
    if question.outcome in CATEGORIES:
        style.percent_axis(axes[0], from_zero=False)
    if one_legend:
        longest = max(map(len, panels[0][2].cat.categories))
        figure.set_figwidth(size[0] + 1.0 + 0.07 * min(max(longest, len(panels[0][1])), 30))
        style.legend_beside(figure, axes[0], panels[0][1])
    replicates = sweep.scenario.replicates
    covered = interval_note(sweep.uncertain_scenarios, replicates, "replicates")
    bands = f"Bands: {covered}." if replicates > 1 else "One replicate, so no bands."
    style.caption(figure, sweep.scenario.name, " ".join([bands, *notes]))
    return figure


def plot_sobol(result: SweepResult) -> Figure:
    """First-order and total Sobol indices with their intervals."""
    if result.sobol is None:
        raise InputError(
            'there are no Sobol indices. They need design = "sobol" and an outcome from every run.'
        )
    question = result.sweep.question
    table = result.sobol.head(len(result.sweep.vary)).sort_values("total")
    figure, (ax,) = style.new_figure(size=(7.0, 2.2 + 0.45 * len(table)))
    places = np.arange(len(table))
    kinds = (
        ("first_order", "Alone (first order)", style.BLUE, 0.19),
        ("total", "With interactions (total)", style.ORANGE, -0.19),
    )
    for column, name, colour, offset in kinds:
        error = table[f"{column}_high"] - table[column]
        ax.barh(
            places + offset, table[column], 0.36, xerr=error, color=colour, label=name, error_kw={"lw": 1}
        )
    style.category_axis(ax, table["parameter"].tolist())
    outcome = style.outcome_label(question.outcome, _first_rows(question))
    style.label(ax, outcome.replace("\n", ", "), "Share of the variance", "")
    style.legend(ax, loc="lower right")
    style.caption(figure, result.sweep.scenario.name, "Sobol indices with 95% bootstrap intervals.")
    return figure


def _first_rows(question: Question) -> dict[str, Any]:
    rows = {key: values[0] for key, values in question.rows.items()}
    selection = question.selection
    return (
        {
            "ages": selection.ages,
            "sex": selection.sex,
            "group": rows["group"] if selection.group == "all" else selection.group,
        }
        if selection
        else rows
    )


def _draw_lines(
    ax: Axes, rows: pd.DataFrame, lines: "pd.Series[Any]", time: str, outcome: str, kind: Replicates
) -> None:
    for index, level in enumerate(lines.cat.categories):
        runs = rows[rows["setting"].isin(lines.index[lines == level])]
        # Settings of one replicate share a seed, so the replicate is the independent unit.
        by_replicate = runs.groupby(["replicate", time])[outcome].mean().reset_index()
        table = within_bounds(mean_of_replicates(by_replicate, [time], outcome, kind), outcome).sort_values(
            time
        )
        style.draw_estimate(ax, table[time], table, label=style.plain(level, 30), **style.line_style(index))


def _panels(result: SweepResult) -> tuple[list[Panel], int, list[str]]:
    """The panels, how many stand side by side, and notes on what was averaged."""
    sweep = result.sweep
    settings = sweep.table().set_index("setting")
    if sweep.is_sampled and not sweep.question.facets:
        panels: list[Panel] = [(str(name), "", _levels(settings[name])) for name in settings]
        return (
            panels,
            min(len(panels), 3),
            ["Each line averages the settings in one part of a parameter's range."],
        )
    crossed = [sweep.question.column_of(name) for name, values in sweep.vary.items() if len(values) > 1]
    factors = crossed
    if sweep.settings or not crossed:
        listed = settings.drop(columns=crossed)
        described = listed.apply(lambda row: ", ".join(f"{k} = {v}" for k, v in row.items()) or "all", axis=1)
        settings["setting"] = settings.get(LABEL, described)
        factors = ["setting", *crossed]
    chosen = sweep.question.facets or factors[:3]
    left_out = [name for name in factors if name not in chosen]
    notes = [f"Averaged over {', '.join(left_out)}."] if left_out else []
    lines, *facets = (_levels(settings[name]) for name in chosen)
    panels = []
    for levels, members in lines.groupby(facets[::-1], observed=False) if facets else [((), lines)]:
        title = "\n".join(style.plain(f"{n} = {v}", 40) for n, v in zip(chosen[:0:-1], levels, strict=True))
        for start in range(0, len(lines.cat.categories), _MOST_LEVELS):
            shown = members.cat.set_categories(lines.cat.categories[start : start + _MOST_LEVELS])
            panels.append((title, chosen[0], shown))
    return panels, min(len(facets[0].cat.categories) if facets else 2, len(panels), _MOST_LEVELS), notes


def _levels(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A parameter's values as words. Many numbers are cut into thirds."""
    if pd.api.types.is_numeric_dtype(column) and column.nunique() > _MOST_LEVELS:
        thirds = pd.qcut(column, 3, labels=False, duplicates="drop")
        bounds = column.groupby(thirds).agg(["min", "max"])
        words = thirds.map({third: f"{low:.3g} to {high:.3g}" for third, low, high in bounds.itertuples()})
        return words.astype(pd.CategoricalDtype(words[column.sort_values().index].unique()))
    words = column.map(
        lambda value: str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
    )
    return words.astype(pd.CategoricalDtype(words.unique()))
