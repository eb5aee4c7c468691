"""The figure and the report of a what-if, counted in people, years and lives."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kinweight.batch.questions.changes import differing_parameters, only_in
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.impact import GROUPS, MEASURES
from kinweight.batch.running.intervals import NOTABLE_CHANCE
from kinweight.model.life_course.records.selection import Selection
from kinweight.viz.figures import style
from kinweight.viz.reports.html import Report
from kinweight.viz.wording import count_of_people, with_interval

NO_CHANGE = "Nothing: the scenarios are the same."
TITLES = dict(
    zip(MEASURES, ("People with obesity", "Years lived with obesity", "Deaths", "Years of life"), strict=True)
)
_COHORTS = {"all": "Everyone", "reached": "Cohorts reached", "later": "Born later", "earlier": "Born earlier"}
_GROUPS = {
    "female": "Women and girls",
    "male": "Men and boys",
    "lower": "Lower class",
    "upper": "Upper class",
}


def plot_impact(comparison: Comparison) -> Figure:
    """The change in people with obesity, in the cohorts reached and in those born later; and in deaths and life."""
    tables = {name: comparison.impact_for_drawing(name) for name in comparison.cohorts}
    table = pd.concat(rows.assign(cohorts=name) for name, rows in tables.items())
    split = "later" in _cohorts_shown(comparison, comparison.years[-1])
    panels = [
        ("people_with_obesity", "reached", "People with obesity: the cohorts reached", style.BLUE),
        ("people_with_obesity", "later", "People with obesity: those born later", style.VERMILLION),
    ] if split else [
        ("people_with_obesity", "all", "People with obesity", style.BLUE),
        ("years_with_obesity", "all", "Years lived with obesity so far", style.VERMILLION),
    ]  # fmt: skip
    if _lives_can_differ(comparison):
        panels += [
            ("deaths", "all", "Deaths so far", style.GREY),
            ("life_years", "all", "Years of life so far", style.GREEN),
        ]
    figure, axes = style.new_figure(len(panels) // 2, 2, (10.0, 1.2 + 1.5 * len(panels)))
    if split:
        axes[1].sharey(axes[0])
    for ax, (measure, cohorts, title, colour) in zip(axes, panels, strict=True):
        _draw_change(ax, table[table["measure"] == measure], cohorts, title, colour)
    style.letter_panels(axes)
    later = " Those born later have not been reached so far, and change through their parents." * split
    note = f"{_name(comparison, 'other')} minus {_name(comparison, 'base')}.{later} Bands: {comparison.interval_note}."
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


def impact_summary(comparison: Comparison, year: int | None = None) -> tuple[int, pd.DataFrame]:
    """A row for each set of people and a column for each measure, as text, in a year. Only findings are in it."""
    year = comparison.years[-1] if year is None else year
    table, by_group = comparison.impact(year), comparison.impact_by_group(year)
    table = table[table["cohorts"].isin(_cohorts_shown(comparison, year))]
    by_group = by_group[(by_group["group"] == "all") | comparison.classes_differ]
    whose = by_group["sex"].mask(by_group["sex"] == "all", by_group["group"]).map(_GROUPS)
    rows = pd.concat([table.assign(who=table["cohorts"].map(_COHORTS)), by_group.assign(who=whose)])
    rows = rows.assign(text=_changes(rows))
    wide = rows.pivot(index="who", columns="measure", values="text").loc[
        rows["who"].unique(), _measures(comparison)
    ]
    return year, wide.rename(columns=TITLES).rename_axis(index=None, columns=None).reset_index(names="Who")


def not_findings(comparison: Comparison, year: int) -> list[str]:
    """Why `impact_summary` leaves something out: its figure would only repeat what was put in."""
    lines = []
    if "later" in comparison.cohorts and (reason := _why_not_split(comparison, year)):
        lines.append(f"Born later: not shown apart, since {reason}.")
    if not _lives_can_differ(comparison):
        lines.append(
            "Deaths and years of life are not shown, since deaths do not depend on BMI in these scenarios."
        )
    if not comparison.classes_differ:
        lines.append("The classes are not shown, since nothing tells them apart in these scenarios.")
    return lines


def notes_on_chance(comparison: Comparison, year: int | None) -> list[str]:
    """Where chance in the simulation is a large part of the spread between the pairs."""
    if not comparison.repeats:
        return []
    year = comparison.years[-1] if year is None else year
    asked = {
        _COHORTS[name]: {"cohorts": name} for name in _cohorts_shown(comparison, year) if name != "earlier"
    }
    asked |= {
        _GROUPS[group if sex == "all" else sex]: {"sex": sex, "group": group}
        for sex, group in GROUPS
        if group == "all" or comparison.classes_differ
    }
    noisy: dict[str, str] = {}
    for who, choice in asked.items():
        shares = dict(zip(MEASURES, comparison.share_of_chance(year, **choice), strict=True))
        parts = [
            f"{TITLES[m].lower()} {round(shares[m], 1):.0%}"
            for m in _measures(comparison)
            if shares[m] > NOTABLE_CHANCE
        ]
        noisy |= {who.lower(): ", ".join(parts)} if parts else {}
    listed = "; ".join(f"{who} ({parts})" for who, parts in noisy.items())
    return [
        f"Chance in the simulation makes about this much of the variance between pairs in {year}: {listed}. "
        "Some of it is left in those intervals, and a larger population narrows them."
    ] * bool(noisy)


def _measures(comparison: Comparison) -> list[str]:
    return list(MEASURES if _lives_can_differ(comparison) else MEASURES[:2])


def _lives_can_differ(comparison: Comparison) -> bool:
    """Not if only BMI is shifted, and nothing but BMI follows from that."""
    sides = (comparison.base, comparison.other)
    rules = [side.checked_parameters() for side in sides]
    return bool(
        differing_parameters(*sides)
        or any(entry.parameters for each in rules for entry in each.interventions)
        or any(each.bmi_mortality or each.obesity_hazard_ratio != 1 or each.bmi_fertility for each in rules)
        or {"bmi_mortality", "obesity_hazard_ratio", "bmi_fertility"} & comparison.base.uncertain.keys()
    )


def _cohorts_shown(comparison: Comparison, year: int) -> list[str]:
    return (
        ["all"] if "later" not in comparison.cohorts or _why_not_split(comparison, year) else list(_COHORTS)
    )


def _why_not_split(comparison: Comparison, year: int) -> str:
    base, other = comparison.base, comparison.other
    if differing_parameters(base, other):
        return "the scenarios differ in more than their interventions"
    differing = only_in(base, other) + only_in(other, base)
    inherited = any(
        each.entry.crs_shift or "crs_shift" in each.doubts or each.entry.parameters for each in differing
    )
    if not (
        inherited
        or other.checked_parameters().ever_sets("maternal_effect")
        or "maternal_effect" in other.uncertain
    ):
        return "this scenario assumes that children do not inherit a shift in BMI"
    start = min(each.entry.from_year for each in differing)
    steps = [start <= step_year <= max(year, start) for step_year in comparison.years]
    if not comparison.cohorts["later"].at_steps[steps].any():
        return "everyone who is born later is reached too"
    return ""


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
    report = Report(f"What if: {_name(comparison, 'other')}")
    for note in comparison.notes:
        report.warning(note)
    report.paragraph(
        f"The change against {_name(comparison, 'base')}, in {real}. People with obesity, of all ages, are those "
        f"of {year}. Years and deaths are summed from the start to {year}. In brackets: {comparison.interval_note}."
    )
    report.table(summary.replace(r" \(", "\n(", regex=True))
    report.bullets(not_findings(comparison, year))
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


def _name(comparison: Comparison, side: str) -> str:
    return str(getattr(comparison, side).name or f"the {side} scenario")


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
