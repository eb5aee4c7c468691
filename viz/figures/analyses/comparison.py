"""The figure of a comparison."""

from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.agents.ages import HEADLINE_AGE, YEARS_PER_STEP, age_label
from kinweight.agents.bmi import CATEGORIES
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.running.intervals import Replicates, mean_of_replicates
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.shared.tables import checked_age
from kinweight.viz.figures import style

_POINTS = "percentage points"
_OLDEST_SHOWN = 75


def plot_comparison(
    comparison: Comparison, age: int = HEADLINE_AGE, selection: Selection | None = None
) -> Figure:
    """Both scenarios and their difference over time; for the life-course model also by class and by age.

    A `selection` of people replaces the one `age` group.
    """
    layout, outcome = comparison.base.model_class.layout, comparison.outcome
    by_age = comparison.base.model == LifeCourseModel.name
    where: dict[str, Any] = {"age": checked_age(age)} if by_age else {}
    figure, axes = style.new_figure(3 if by_age else 2, 1, (8.0, 9.0 if by_age else 6.2))
    scale, unit = (100, _POINTS) if outcome in CATEGORIES else (1, outcome)
    time, ages = layout.time, f": {selection.who}" if selection else f" at ages {age_label(age)}" * by_age
    selection = selection and replace(selection, year=None)
    drawn = comparison.for_drawing()
    for index, side in enumerate(("base", "other")):
        levels = mean_of_replicates(
            layout.select(comparison.pairs, **where), [time], side, Replicates(comparison.is_uncertain)
        )
        if selection:
            levels = drawn.difference_in(selection).assign(mean=itemgetter(side), low=np.nan, high=np.nan)
        name = getattr(comparison, side).name or side.capitalize()
        style.draw_estimate(
            axes[0], levels[time], levels, label=style.plain(name, 60), **style.line_style(2 * index + 2)
        )
    style.label(axes[0], f"The two scenarios{ages}", time.capitalize(), style.outcome_label(outcome, {}))
    if outcome in CATEGORIES:
        style.percent_axis(axes[0], from_zero=False)
    for group, look in style.group_styles(by_age and comparison.classes_differ).items():
        rows = layout.select(comparison.table, **where, **({"group": group} if by_age else {}))
        rows = drawn.difference_in(replace(selection, group=group)) if selection else rows
        scaled = scale * rows[["difference", "low", "high"]].rename(columns={"difference": "mean"})
        style.draw_estimate(axes[1], rows[time], scaled, **look)
    axes[1].axhline(0, color="#bbbbbb", linewidth=0.6)
    style.label(axes[1], f"The second minus the first{ages}", time.capitalize(), f"Difference ({unit})")
    for ax in axes[:2]:
        ax.margins(x=0.005, y=0.25)
        style.whole_number_axis(ax)
        style.legend(ax, ncols=3 if ax is axes[1] else 1)
    if by_age:
        _draw_map(axes[2], comparison.table, scale, unit)
    style.caption(figure, "", f"Bands: {comparison.interval_note}.")
    return figure


def _draw_map(ax: Axes, table: pd.DataFrame, scale: float, unit: str) -> None:
    # The oldest groups are so small that their noise would set the colours.
    rows = table[(table["group"] == "all") & (table["age"] <= _OLDEST_SHOWN)]
    grid = scale * rows.pivot(index="age", columns="year", values="difference")
    reach = float(np.nanmax(np.abs(grid.to_numpy()), initial=0)) or 1.0
    extent = (rows["year"].min(), rows["year"].max() + YEARS_PER_STEP, 0, _OLDEST_SHOWN + YEARS_PER_STEP)
    image = ax.imshow(grid, "RdBu_r", aspect="auto", origin="lower", vmin=-reach, vmax=reach, extent=extent)
    ax.grid(False)
    ax.figure.colorbar(image, ax=ax, label=f"Difference ({unit})", pad=0.02)
    style.label(ax, "At every age; a birth cohort runs along a diagonal", "Year", "Age (years)")
