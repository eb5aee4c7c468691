"""Figures of a life-course results table."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.agents.ages import ADULT_AGE, HEADLINE_AGE, YEARS_PER_STEP, age_label
from kinweight.batch.running.intervals import DOUBT, estimate, has_replicates
from kinweight.model.life_course.model import LifeCourseModel
from kinweight.model.shared.tables import checked_age
from kinweight.viz.figures import style

_select = LifeCourseModel.layout.select


def plot_obesity(
    results: pd.DataFrame,
    age: int = HEADLINE_AGE,
    title: str = "",
    *,
    pinned: pd.DataFrame | None = None,
    by_class: bool = True,
) -> Figure:
    """Obesity over time in one age group, overall and by class. `pinned` results are drawn faintly behind."""
    figure, (ax,) = style.new_figure()
    draw_obesity(ax, results, age, by_class, pinned)
    style.caption(figure, title, band_note(results))
    return figure


def plot_life_course_run(results: pd.DataFrame, title: str, by_class: bool) -> Figure:
    figure, axes = style.new_figure(2, 2, size=(9.0, 6.8))
    draw_obesity(axes[0], results, HEADLINE_AGE, by_class)
    _draw_by_age(axes[1], results)
    _draw_by_class(axes[2], results, HEADLINE_AGE, "mean_bmi", by_class)
    style.label(axes[2], f"Mean BMI at ages {age_label(HEADLINE_AGE)}", "Year", style.BMI_LABEL)
    axes[2].margins(y=0.2)
    _class_legend(axes[2])
    _draw_scores(axes[3], results)
    children = "Obesity: BMI 30 and over (under age 20, CDC 95th percentile)."
    style.caption(figure, title, f"{band_note(results)} {children}")
    return figure


def band_note(results: pd.DataFrame) -> str:
    if has_replicates(results) and DOUBT in results.attrs:
        return f"Bands: {results.attrs[DOUBT]}."
    if has_replicates(results):
        return f"Mean of {results['replicate'].nunique()} replicates; bands are 95% intervals of that mean."
    return "One run; bands are 95% sampling intervals."


def draw_obesity(
    ax: Axes, results: pd.DataFrame, age: int, by_class: bool, pinned: pd.DataFrame | None = None
) -> None:
    _draw_by_class(ax, results, checked_age(age), "obesity", by_class)
    if pinned is not None:
        for group, look in style.group_styles(by_class).items():
            table = estimate(_select(pinned, age=age, group=group), "year", "obesity")
            name = "Pinned run (pale)" if group == "all" else None
            ax.plot(table["year"], table["mean"], color=look["color"], linewidth=3.5, alpha=0.28, label=name)
        ax.set_xlim(right=max(ax.get_xlim()[1], pinned["year"].max() + 1))
    style.label(ax, f"Obesity at ages {age_label(age)}", "Year", style.OBESITY_LABEL)
    style.percent_axis(ax)
    _class_legend(ax)


def _class_legend(ax: Axes) -> None:
    style.legend(ax, ncols=4, columnspacing=1.0, handlelength=1.8, handletextpad=0.5)


def _draw_by_class(ax: Axes, results: pd.DataFrame, age: int, outcome: str, by_class: bool) -> None:
    for group, look in style.group_styles(by_class).items():
        table = estimate(_select(results, age=age, group=group), "year", outcome)
        style.draw_estimate(ax, table["year"], table, **look)
    _span_years(ax, results, age)


def _span_years(ax: Axes, results: pd.DataFrame, age: int) -> None:
    first, last = results["year"].min(), results["year"].max()
    if (founders_end := first + age + YEARS_PER_STEP / 2) < last:
        ax.axvspan(first - 1, founders_end, color="#f2f2f2", zorder=0)
        ax.annotate(
            "founders", (0, 1), (3, -3), "axes fraction", "offset points", va="top", color=style.GREY, size=8
        )
    ax.set_xlim(first - 1, max(last, first + YEARS_PER_STEP) + 1)
    style.whole_number_axis(ax)


def _draw_by_age(ax: Axes, results: pd.DataFrame) -> None:
    everyone = results[results["group"] == "all"]
    years = everyone.loc[everyone["people"] > 0, "year"]
    looks = {years.min(): (style.GREY, "--"), years.max(): (style.BLACK, "-")}
    for year, (colour, dash) in looks.items():
        # The oldest groups are so small that their bands would hide the rest.
        table = estimate(everyone[(everyone["year"] == year) & (everyone["age"] < 80)], "age", "obesity")
        middle = table["age"] + YEARS_PER_STEP / 2
        style.draw_estimate(ax, middle, table, color=colour, linestyle=dash, label=str(year))
    ax.axvline(ADULT_AGE, color="#bbbbbb", linewidth=0.6)
    ax.set_xlim(0, 80)
    style.label(ax, "Obesity by age", "Age (years)", style.OBESITY_LABEL)
    style.percent_axis(ax)
    style.legend(ax)


def _draw_scores(ax: Axes, results: pd.DataFrame) -> None:
    scores = (
        ("mean_prs", "Polygenic (PRS)", style.GREEN, "-"),
        ("mean_crs", "Cultural (CRS)", style.PURPLE, "--"),
    )
    for outcome, name, colour, dash in scores:
        table = estimate(_select(results), "year", outcome)
        style.draw_estimate(ax, table["year"], table, color=colour, linestyle=dash, label=name)
    ax.axhline(0, color="#bbbbbb", linewidth=0.6)
    ax.margins(y=0.2)
    _span_years(ax, results, HEADLINE_AGE)
    style.label(ax, f"Mean risk scores at ages {age_label(HEADLINE_AGE)}", "Year", "Score (founders' SD)")
    style.legend(ax, ncols=2)
