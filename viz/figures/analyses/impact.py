"""The figure of a what-if, counted in people, years and lives."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.batch.questions.comparison import Comparison
from kinweight.viz.figures import style
from kinweight.viz.findings import cohorts_shown, lives_can_differ, name_of_side


def plot_impact(comparison: Comparison) -> Figure:
    """The change in people with obesity, in the cohorts reached and in those born later; and in deaths and life."""
    tables = {name: comparison.impact_for_drawing(name) for name in comparison.cohorts}
    table = pd.concat(rows.assign(cohorts=name) for name, rows in tables.items())
    split = "later" in cohorts_shown(comparison, comparison.years[-1])
    panels = [
        ("people_with_obesity", "reached", "People with obesity: the cohorts reached", style.BLUE),
        ("people_with_obesity", "later", "People with obesity: those born later", style.VERMILLION),
    ] if split else [
        ("people_with_obesity", "all", "People with obesity", style.BLUE),
        ("years_with_obesity", "all", "Years lived with obesity so far", style.VERMILLION),
    ]  # fmt: skip
    if lives_can_differ(comparison):
        panels += [
            ("deaths", "all", "Deaths so far", style.GREY),
            ("life_years", "all", "Years of life so far", style.GREEN),
        ]
    figure, axes = style.new_figure(len(panels) // 2, 2, (10.0, 1.2 + 1.5 * len(panels)))
    if split:
        axes[1].sharey(axes[0])
    for ax, (measure, cohorts, title, colour) in zip(axes, panels, strict=True):
        _draw_change(ax, table[table["measure"] == measure], cohorts, title, colour)
    later = " Those born later have not been reached so far, and change through their parents." * split
    sides = f"{name_of_side(comparison, 'other')} minus {name_of_side(comparison, 'base')}."
    entries = [each.entry for each in comparison.other.interventions()]
    later += " People are taken on every fifth year, which makes the teeth." * any(
        e.is_averaged and e.from_bmi for e in entries
    )
    note = f"{sides}{later} Bands: {comparison.interval_note}."
    style.caption(figure, comparison.other.name, note)
    return figure


def _draw_change(ax: Axes, table: pd.DataFrame, cohorts: str, title: str, colour: str) -> None:
    rows = table[table["cohorts"] == cohorts]
    figures = rows[["difference", "low", "high"]].rename(columns={"difference": "mean"})
    unit, name = style.unit_of_people(table[["low", "high"]].abs().max().max())
    style.draw_estimate(ax, rows["year"], figures / unit, color=colour)
    ax.axhline(0, color="#999999", linewidth=0.7)
    if not figures.any().any():
        ax.text(0.5, 0.6, "No change within the run", transform=ax.transAxes, ha="center", color=style.GREY)
    style.label(ax, title, "Year", f"Change ({name})")
    style.whole_number_axis(ax)
