"""The figure of a real country's projection."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.running.runs import Run
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import stacked
from kinweight.viz.figures import style
from kinweight.viz.wording import name_of_class, name_of_gap


def plot_projection(run: Run, title: str = "") -> Figure:
    """Obesity by sex, the number of people with obesity, the age pyramid, and any classes with their gap."""
    rows = 2 + classes_differ(run.model.parameters)
    figure, axes = style.new_figure(rows, 2, size=(9.6, 1.0 + 3.1 * rows))
    draw_by_sex(axes[0], run, next((ages for ages in run.scenario.observed if ages != "children"), "adults"))
    _draw_numbers(axes[1], run)
    draw_by_sex(axes[2], run, "children")
    _draw_pyramid(axes[3], run.by_sex())
    if axes[4:]:
        draw_classes(axes[4], axes[5], run)
    method = "Obesity: BMI 30 and over; under age 20, the CDC's 95th percentile."
    source = run.model.parameters.projection.source if run.scenario.is_projection else ""
    bands = f"Bands: {run.interval_note}{'; darker, the middle half' * run.has_draws}."
    points = " Points are observed." * bool(run.scenario.observed)
    style.caption(figure, title, f"{bands}{points} {method} {source}")
    return figure


def plot_by_sex(run: Run) -> Figure:
    figure, axes = style.new_figure(1, 2, size=(9.6, 4.0))
    draw_by_sex(axes[0], run, "adults")
    _draw_numbers(axes[1], run)
    return figure


def draw_by_sex(ax: Axes, run: Run, ages: str) -> None:
    run = run.for_drawing()
    for sex, look in style.SEX_STYLES.items():
        table = run.estimate(Selection(ages, sex)).rename(columns={"obesity": "mean"})
        name = {"female": "Girls", "male": "Boys"}[sex] if ages == "children" else look["label"]
        style.draw_estimate(ax, table["year"], table, **{**look, "label": name})
        if run.has_draws:
            middle = (
                pd.DataFrame(stacked(run.draws(), Selection(ages, sex))["obesity"])
                .quantile([0.25, 0.75])
                .to_numpy()
            )
            ax.fill_between(table["year"], *middle, color="#dcdcdc", linewidth=0, zorder=0.3)
    draw_observed(ax, run.scenario.observed.get(ages, {}))
    style.label(ax, f"Obesity among {Selection(ages).who}", "Year", style.OBESITY_LABEL)
    style.percent_axis(ax)
    style.whole_number_axis(ax)
    style.legend(ax, loc="lower right", ncols=3)


def draw_classes(levels: Axes, gap: Axes, run: Run) -> None:
    run, classes = run.for_drawing(), run.tallies[0].classes
    for level in range(len(classes)):
        table = run.estimate(Selection(group=level)).rename(columns={"obesity": "mean"})
        look = style.class_style(level, len(classes))
        style.draw_estimate(
            levels, table["year"], table, label=style.plain(name_of_class(classes, level)), **look
        )
    style.label(levels, "Obesity among adults, by class", "Year", style.OBESITY_LABEL)
    style.legend(levels, loc="lower left")
    table = run.class_gap(Selection()).rename(columns={"gap": "mean"})
    style.draw_estimate(gap, table["year"], table, color=style.BLACK)
    gap.axhline(0, color="#999999", linewidth=0.7)
    style.label(gap, f"The gap: {name_of_gap(classes)}", "Year", "Percentage points")
    for ax in (levels, gap):
        style.percent_axis(ax, from_zero=ax is levels)
        style.whole_number_axis(ax)


def draw_observed(ax: Axes, by_sex: Mapping[str, Mapping[str, float]]) -> None:
    for sex, series in by_sex.items():
        colour, marker = (
            style.SEX_STYLES.get(sex, {}).get("color", style.BLACK),
            "s" if sex == "male" else "o",
        )
        size = 4.5 if len(series) < 15 else 2.5
        ax.plot(
            list(map(int, series)),
            list(series.values()),
            marker,
            color=colour,
            markersize=size,
            mec="white",
            mew=0.3,
        )


def _draw_numbers(ax: Axes, run: Run) -> None:
    run = run.for_drawing()
    parts = {
        "Women": (run.estimate(Selection("adults", "female")), style.PURPLE),
        "Men": (run.estimate(Selection("adults", "male")), style.BLUE),
        "Children, 5-19": (run.estimate(Selection("children")), style.ORANGE),
    }
    counts = np.array([table["people_with_obesity"] for table, _ in parts.values()])
    years, (unit, name) = parts["Men"][0]["year"], style.unit_of_people(np.nansum(counts, axis=0).max())
    ax.stackplot(
        years, counts / unit, labels=list(parts), colors=[colour for _, colour in parts.values()], alpha=0.85
    )
    simulated = "" if run.scenario.is_projection else ", simulated"
    style.label(ax, "The number of people with obesity", "Year", f"People ({name}{simulated})")
    ax.set_ylim(0, 1.18 * ax.get_ylim()[1])
    ax.margins(x=0)
    style.whole_number_axis(ax)
    style.legend(ax, loc="upper left", ncols=3, columnspacing=1.0)


def _draw_pyramid(ax: Axes, by_sex: pd.DataFrame) -> None:
    people = by_sex["people"] * by_sex["scale"]
    counts = by_sex.assign(people=people, with_obesity=people * by_sex["obesity"].fillna(0))
    means = counts.groupby(["year", "sex", "age"])[["people", "with_obesity"]].mean()
    first, last = by_sex["year"].min(), by_sex["year"].max()
    unit, name = style.unit_of_people(means["people"].max())
    edges = [*AGES, AGES[-1] + YEARS_PER_STEP]
    layers: tuple[tuple[int, str, str, dict[str, Any]], ...] = (
        (last, "people", f"Everyone, {last}", {"fill": True, "color": "#d9d9d9"}),
        (last, "with_obesity", f"With obesity, {last}", {"fill": True, "color": style.VERMILLION}),
        (first, "people", f"Everyone, {first}", {"color": style.BLACK, "linewidth": 1}),
    )
    for sex, side in (("female", -1), ("male", 1)):
        for year, column, label, look in layers:
            values = side * means.xs((year, sex))[column].to_numpy() / unit
            ax.stairs(values, edges, orientation="horizontal", label=label if side == 1 else None, **look)
    widest = 1.1 * max(map(abs, ax.get_xlim()))
    ax.set(xlim=(-widest, widest), ylim=(0, 124), yticks=range(0, 101, 20))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{abs(count):,g}"))
    style.label(ax, "The age pyramid", f"Women (left) and men (right), {name}", "Age (years)")
    style.legend(ax, loc="upper center", ncols=2, columnspacing=1.0, borderaxespad=0)
