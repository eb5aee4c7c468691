"""The figure and the report of a what-if, counted in people, years and lives."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.batch.files.values import format_value
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.impact import MEASURES
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import OUTCOMES
from kinweight.viz import style
from kinweight.viz.questions import plot_comparison
from kinweight.viz.report import Report
from kinweight.viz.wording import count_of_people, with_interval

TITLES = dict(
    zip(MEASURES, ("People with obesity", "Years lived with obesity", "Deaths", "Years of life"), strict=True)
)
_COHORTS = {"all": "Everyone", "reached": "Cohorts reached", "later": "Born later"}
_GROUPS = {
    "female": "Women and girls",
    "male": "Men and boys",
    "lower": "Lower class",
    "upper": "Upper class",
}
_LONGEST_VALUE = 60


def plot_impact(comparison: Comparison) -> Figure:
    """The change in people with obesity, in the cohorts reached and in those born later; and in deaths and life."""
    table = comparison.impact()
    figure, axes = style.new_figure(2, 2, (10.0, 7.2))
    panels: tuple[tuple[str, str, str, str], ...] = (
        ("people_with_obesity", "reached", "People with obesity: the cohorts reached", style.BLUE),
        ("people_with_obesity", "later", "People with obesity: those born later", style.VERMILLION),
        ("deaths", "all", "Deaths so far: everyone", style.GREY),
        ("life_years", "all", "Years of life so far: everyone", style.GREEN),
    )
    if "reached" not in set(table["cohorts"]):
        panels = (
            ("people_with_obesity", "all", "People with obesity", style.BLUE),
            ("years_with_obesity", "all", "Years lived with obesity so far", style.VERMILLION),
            *panels[2:],
        )
    else:
        axes[1].sharey(axes[0])
    for ax, (measure, cohorts, title, colour) in zip(axes, panels, strict=True):
        _draw_change(ax, table[table["measure"] == measure], cohorts, title, colour)
    style.letter_panels(axes)
    note = (
        f"{_name(comparison, 'other')} minus {_name(comparison, 'base')}. Those born later are never reached "
        "themselves: they change only through their parents. Bands: "
        f"{comparison.interval_note}."
    )
    style.caption(figure, comparison.other.name, style.plain(note, 400))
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


def impact_summary(comparison: Comparison, year: int | None = None) -> tuple[int, pd.DataFrame]:
    """A row for each set of people and a column for each measure, as text, in the step at or before a year."""
    by_group = comparison.impact_by_group()
    whose = by_group["sex"].mask(by_group["sex"] == "all", by_group["group"]).map(_GROUPS)
    table = comparison.impact()
    table = pd.concat([table.assign(who=table["cohorts"].map(_COHORTS)), by_group.assign(who=whose)])
    year = int(table["year"].max() if year is None else table.loc[table["year"] <= year, "year"].max())
    rows = table[table["year"] == year]
    rows = rows.assign(text=_changes(rows))
    wide = rows.pivot(index="who", columns="measure", values="text").loc[rows["who"].unique(), list(MEASURES)]
    return year, wide.rename(columns=TITLES).rename_axis(index=None, columns=None).reset_index(names="Who")


def _changes(rows: pd.DataFrame) -> list[str]:
    """Each figure and its interval in one unit."""
    texts = []
    for value, low, high in rows[["difference", "low", "high"]].to_numpy():
        if max(abs(low), abs(high)) >= 1e6:
            texts.append(
                with_interval([value], [low], [high], lambda n: f"{n / 1e6:z,.{1 if abs(n) >= 1e7 else 2}f}")[
                    0
                ].replace(" (", " million (")
            )
        else:
            texts += with_interval([value], [low], [high], count_of_people)
    return texts


def impact_report(comparison: Comparison, figure: Figure, selection: Selection, year: int | None) -> str:
    """`figure` is `plot_impact`'s."""
    year, summary = impact_summary(comparison, year)
    real = (
        "real people" if comparison.base.is_projection else "simulated people, since this is no real country"
    )
    report = Report(f"What if: {_name(comparison, 'other')}")
    report.paragraph(
        f"The change against {_name(comparison, 'base')}, in {real}. People with obesity, of all ages, are those "
        f"of {year}. Years and deaths are summed from the start to {year}. In brackets: {comparison.interval_note}."
    )
    report.table(summary.replace(r" \(", "\n(", regex=True))
    report.figure(figure, "The cohorts that the change reaches, and those born after them.")
    report.heading("Prevalence")
    report.figure(
        plot_comparison(
            comparison, selection=replace(selection, year=None) if comparison.outcome in OUTCOMES else None
        ),
        f"Obesity among {selection.who}.",
    )
    report.heading("What was changed")
    report.bullets(_changes_made(comparison) or ["Nothing: the scenarios are the same."])
    report.heading("What this rests on")
    report.bullets(_assumptions(comparison))
    if doubts := _doubts(comparison):
        report.table(pd.DataFrame(doubts, columns=["Uncertain parameter", "95% of its draws"]))
    return report.html()


def _name(comparison: Comparison, side: str) -> str:
    return str(getattr(comparison, side).name or f"the {side} scenario")


def _changes_made(comparison: Comparison) -> list[str]:
    before, after = (side.checked_parameters().plain() for side in (comparison.base, comparison.other))
    lines = [
        f"{verb}: {format_value(entry)[1:-1]}"
        for verb, first, second in (("An intervention", after, before), ("Left out", before, after))
        for entry in first["interventions"]
        if entry not in second["interventions"]
    ]
    for name in (name for name in after if name != "interventions" and after[name] != before[name]):
        change = f"{format_value(after[name])}, for {format_value(before[name])}"
        lines.append(f"{name} is {change if len(change) <= _LONGEST_VALUE else 'another table'}.")
    return lines


def _assumptions(comparison: Comparison) -> list[str]:
    rules = comparison.other.checked_parameters()
    lines = [
        "The size, reach and fading of the change are inputs. The model says what would follow, and not whether a real "
        "policy would achieve them.",
        "A shift of BMI is not inherited. A shift of the household's score (crs_shift) is: a child gets its "
        "parents' mean.",
    ]
    if "none" not in (rules.genetic_share, rules.household_share):
        lines.append(
            f"Genes give {rules.genetic_share:.0%} of the variance of BMI and the household "
            f"{rules.household_share:.0%}. Families' resemblance shows only their sum, and the effect of a "
            "crs_shift grows with the household's share."
        )
    if rules.bmi_mortality:
        lines.append(
            "Deaths follow the hazard ratios by BMI of the Global BMI Mortality Collaboration (Lancet 2016), which are "
            "associations and are taken here as causal, from the step after BMI changes. Everyone dies in the end, so "
            "deaths are postponed and not prevented."
        )
    elif rules.obesity_hazard_ratio == 1:
        lines.append("Deaths do not depend on BMI in this scenario. bmi_mortality = 1 makes them.")
    if rules.projection != "none":
        lines.append(
            f"Births and migration follow the demographic tables, without doubt. {rules.projection.source}"
        )
    return [
        *lines,
        f"Each side simulates {rules.population:,} people, with the same random draws. This is a population model.",
    ]


def _doubts(comparison: Comparison) -> list[tuple[str, str]]:
    rows = []
    for each in comparison.other.distributions():
        span = "tables by sex and year"
        if each.is_numeric:
            low, high = np.quantile(each.quantile((np.arange(1000) + 0.5) / 1000), (0.025, 0.975))
            span = f"{low:.2g} to {high:.2g}"
        rows.append((each.name, span))
    return rows
