"""The report of a what-if."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.questions.comparison import Comparison
from kinweight.model.life_course.records.selection import Selection
from kinweight.viz.findings import (
    NO_CHANGE,
    about_inheritance,
    gap_verdict,
    impact_summary,
    name_of_side,
    not_findings,
)
from kinweight.viz.reports.html import Report


def impact_report(
    comparison: Comparison,
    impact: Figure | None,
    prevalence: Figure | None,
    selection: Selection,
    year: int | None,
) -> str:
    """The figures are those of `plot_impact` and `plot_comparison`."""
    year, summary = impact_summary(comparison, year)
    real = (
        "real people" if comparison.base.is_projection else "simulated people, since this is no real country"
    )
    report = Report(f"What if: {name_of_side(comparison, 'other')}")
    for note in comparison.notes:
        report.warning(note)
    report.paragraph(
        f"The change against {name_of_side(comparison, 'base')}, in {real}. People with obesity, of all ages, "
        f"are those of {year}. Years and deaths are summed from the start to {year}. "
        f"In brackets: {comparison.interval_note}."
    )
    report.table(summary.replace(r" \(", "\n(", regex=True))
    report.bullets(
        gap_verdict(comparison, selection, year)
        + about_inheritance(comparison, year)
        + not_findings(comparison, year)
    )
    report.figure(impact, "The change over time, counted in people.")
    report.heading("Prevalence")
    report.figure(prevalence, f"Obesity among {selection.who}.")
    report.heading("What differs")
    report.bullets(comparison.changes or [NO_CHANGE])
    report.heading("What this rests on")
    report.bullets(_assumptions(comparison))
    if doubts := _doubts(comparison):
        report.table(pd.DataFrame(doubts, columns=["Uncertain parameter", "95% of its distribution"]))
    return report.html()


def _assumptions(comparison: Comparison) -> list[str]:
    rules = comparison.other.checked_parameters()
    lines = [
        "The size, reach and fading of the change are inputs. The model says what would follow, and not whether a real "
        "policy would achieve them.",
        "The inherited part is what would vanish if children kept nothing of a change in their parents. No study "
        "measures that directly, so it is an assumption.",
    ]
    if "none" not in (rules.genetic_share, rules.household_share):
        lines.append(
            f"Genes give {rules.genetic_share:.0%} of the variance of BMI and the household "
            f"{rules.household_share:.0%}. Families' resemblance shows only their sum, and the effect of a "
            "crs_shift grows with the household's share."
        )
    if not rules.shifts_alter_families:
        lines.append("A shift in BMI does not change who pairs with whom, or who has children.")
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
        *[f"Each side simulates {rules.population:,} people, with the same random draws."]
        * (rules.population == comparison.base.checked_parameters().population),
        "This is a population model, and says nothing about any one person.",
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
