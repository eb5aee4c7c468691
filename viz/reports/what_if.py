"""The report of a what-if."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.value import Valuation, can_be_valued
from kinweight.model.life_course.records.selection import Selection
from kinweight.viz import worth
from kinweight.viz.findings import (
    NO_CHANGE,
    about_inheritance,
    answer,
    gap_verdict,
    impact_summary,
    name_of_side,
    not_findings,
    own_assumptions,
)
from kinweight.viz.reports.html import Report


def impact_report(
    comparison: Comparison, figures: Mapping[str, Figure | None], selection: Selection, year: int | None
) -> str:
    """The `figures` are those of `plot_value`, `plot_impact` and `plot_comparison`, as value, impact and figure."""
    year, summary = impact_summary(comparison, year)
    value = Valuation(comparison, year) if can_be_valued(comparison) else None
    report = Report(f"What if: {name_of_side(comparison, 'other')}")
    report.answer(answer(comparison, selection, year), *([worth.verdict(value)] if value else []))
    report.figure(figures.get("impact"), "The change over time, counted in people.")
    for note in comparison.notes:
        report.warning(note)
    report.heading(f"What differs from {name_of_side(comparison, 'base')}")
    report.bullets(comparison.changes or [NO_CHANGE])
    if value:
        report.heading("What it is worth")
        report.paragraph(" ".join(worth.terms(value) + worth.what_matters_most(value)))
        report.table(worth.value_summary(value))
        report.figure(figures.get("value"), "QALYs and costs in each pair of runs.")
        report.table(worth.value_by_group(value))
    report.heading("Obesity and lives")
    real = (
        "real people" if comparison.base.is_projection else "simulated people, since this is no real country"
    )
    report.paragraph(
        f"The table counts {real}. People with obesity, of all ages, are those of {year}. Years and deaths are summed "
        f"from the start to {year}. In brackets: {comparison.interval_note}."
    )
    report.table(summary.replace(r" \(", "\n(", regex=True))
    report.bullets(
        gap_verdict(comparison, selection, year)
        + about_inheritance(comparison, year)
        + not_findings(comparison, year)
    )
    report.figure(figures.get("figure"), f"Obesity among {selection.who}.")
    report.heading("What this rests on")
    report.bullets(own_assumptions(comparison) + _assumptions(comparison))
    if doubts := _doubts(comparison):
        report.table(
            pd.DataFrame(doubts, columns=["Source of doubt", "Parameter", "95% of its distribution"]),
            folded_as="The uncertain inputs",
        )
    return report.html()


def ranking_report(values: Sequence[Valuation], figure: Figure | None) -> str:
    """Of several policies, each against the same base."""
    first, table = values[0].comparison, worth.ranking(values)
    best = next(each for each in values if each.comparison.other.name == table["Policy"][0])
    report = Report(f"Policies for {name_of_side(first, 'base')}")
    report.answer(
        f"Of these {len(values)} policies, the first by cost per QALY is: {table['Policy'][0]}.",
        worth.verdict(best),
    )
    report.figure(figure, "QALYs and costs in each pair of runs.")
    report.table(table)
    report.paragraph(
        f"Each policy is compared with doing nothing, and not with the next best. In brackets: {first.interval_note}."
    )
    report.paragraph(" ".join(worth.terms(values[0])))
    for value in values:
        report.heading(value.comparison.other.name)
        report.bullets(
            value.comparison.changes + own_assumptions(value.comparison) + worth.what_matters_most(value)
        )
        report.table(worth.value_summary(value))
        report.table(worth.value_by_group(value), folded_as="By sex and class, and the inherited part")
    report.heading("What this rests on")
    report.bullets(_assumptions(first))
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
            f"associations and are taken here as causal, with a mean lag of {rules.mortality_lag:g} years. "
            "Everyone dies in the end, so "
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
        *comparison.base.assumptions,
        *([rules.health.source] if rules.health != "none" and rules.health.source else []),
        *[f"Each side simulates {rules.population:,} people, with the same random draws."]
        * (rules.population == comparison.base.checked_parameters().population),
        "This is a population model, and says nothing about any one person.",
    ]


def _doubts(comparison: Comparison) -> list[tuple[str, str, str]]:
    rows = []
    for each in comparison.other.distributions():
        span = "tables by sex and year"
        if each.is_numeric:
            low, high = np.quantile(each.quantile((np.arange(1000) + 0.5) / 1000), (0.025, 0.975))
            span = f"{float(f'{low:.2g}'):,g} to {float(f'{high:.2g}'):,g}"
        rows.append((each.about, each.name, span))
    return rows
