"""What a what-if found, as text for the terminal and the report; and what only repeats its inputs."""

from dataclasses import replace
from typing import Any

import pandas as pd

from kinweight.agents.classes import Group
from kinweight.batch.questions.changes import differing_parameters, only_in
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.impact import MEASURES
from kinweight.batch.questions.inheritance import INHERITED, USUAL_PASSED_ON
from kinweight.batch.running.intervals import NOTABLE_CHANCE
from kinweight.model.life_course.records.selection import Selection
from kinweight.viz.wording import (
    amount_with_interval,
    count_of_people,
    name_of_class,
    name_of_gap,
    points,
    with_interval,
)

NO_CHANGE = "Nothing: the scenarios are the same."
TITLES = dict(
    zip(MEASURES, ("People with obesity", "Years lived with obesity", "Deaths", "Years of life"), strict=True)
)
_COHORTS = {
    "all": "Everyone",
    INHERITED: "Of that, inherited",
    "reached": "Cohorts reached",
    "later": "Born later",
    "earlier": "Born earlier",
}
_SEXES = {"female": "Women and girls", "male": "Men and boys"}


def impact_summary(comparison: Comparison, year: int | None = None) -> tuple[int, pd.DataFrame]:
    """A row for each set of people and a column for each measure, as text, in a year. Only findings are in it."""
    year = comparison.years[-1] if year is None else year
    table, by_group = comparison.impact(year), comparison.impact_by_group(year)
    table = pd.concat(table[table["cohorts"] == name] for name in cohorts_shown(comparison, year))
    names = groups_shown(comparison)
    by_group = by_group.assign(
        who=[names.get(key, "") for key in zip(by_group["sex"], by_group["group"], strict=True)]
    )
    rows = pd.concat([table.assign(who=table["cohorts"].map(_COHORTS)), by_group[by_group["who"] != ""]])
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
    if not lives_can_differ(comparison):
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
    asked: dict[str, dict[str, Any]] = {
        _COHORTS[name]: {"cohorts": name} for name in cohorts_shown(comparison, year) if name != "earlier"
    }
    asked |= {who: {"sex": sex, "group": group} for (sex, group), who in groups_shown(comparison).items()}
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


def name_of_side(comparison: Comparison, side: str) -> str:
    return str(getattr(comparison, side).name or f"the {side} scenario")


def _measures(comparison: Comparison) -> list[str]:
    return list(MEASURES if lives_can_differ(comparison) else MEASURES[:2])


def lives_can_differ(comparison: Comparison) -> bool:
    """Not if only BMI is shifted, and nothing but BMI follows from that."""
    sides = (comparison.base, comparison.other)
    rules = [side.checked_parameters() for side in sides]
    return bool(
        differing_parameters(*sides)
        or any(entry.parameters for each in rules for entry in each.interventions)
        or any(
            each.bmi_mortality
            or each.obesity_hazard_ratio != 1
            or (each.bmi_fertility and each.shifts_alter_families)
            for each in rules
        )
        or {"bmi_mortality", "obesity_hazard_ratio", "bmi_fertility"} & comparison.base.uncertain.keys()
    )


def cohorts_shown(comparison: Comparison, year: int) -> list[str]:
    split = "later" in comparison.cohorts and not _why_not_split(comparison, year)
    return [
        "all",
        *[INHERITED] * bool(comparison.passing_nothing_on),
        *["reached", "later", "earlier"] * split,
    ]


def groups_shown(comparison: Comparison) -> dict[tuple[str, Group], str]:
    """Each sex; and each class, or the two groups if the sides have different classes."""
    classes, theirs = (side.classes for side in comparison.tallies[0])
    groups = (
        [classes.alone(level) for level in range(len(classes))] if classes == theirs else ["lower", "upper"]
    )
    return {(sex, "all"): name for sex, name in _SEXES.items()} | {
        ("all", group): name_of_class(classes, group) for group in groups if comparison.classes_differ
    }


def gap_verdict(comparison: Comparison, selection: Selection, year: int) -> list[str]:
    """Whether the gap between the lowest and the highest class narrows."""
    selection = replace(selection, year=year, group="all")
    if not comparison.classes_differ or (row := comparison.class_gap(selection).iloc[0]).isna().any():
        return []
    ends = [abs(row["base"] + row[end]) - abs(row["base"]) for end in ("low", "high")]
    verdict = "narrows" if max(ends) < 0 else "widens" if min(ends) > 0 else "does not clearly change"
    (change,) = with_interval([row["difference"]], [row["low"]], [row["high"]], points)
    return [
        f"The gap between the classes {verdict}. Among {selection.who} in {year} it is {100 * row['base']:.1f} points "
        f"({name_of_gap(comparison.tallies[0][0].classes)}), and changes by {change}."
    ]


def about_inheritance(comparison: Comparison, year: int) -> list[str]:
    """What children were taken to keep, and how much the answer would change under the other rule."""
    if not comparison.under_the_other_rule:
        return []
    share, measure = comparison.other.checked_parameters().passed_on, MEASURES[1]
    usual = f"children keep {USUAL_PASSED_ON['normal'][0]:.0%} of any change in their parents' BMI"
    manuscript = "children keep a change in their parents' household score, and no other change"
    if share == "none":
        own, other = f"As in the manuscript, {manuscript}", f"If instead {usual}"
    else:
        kept = sum(share.values()) if isinstance(share, dict) else share
        own = f"Children are assumed to keep {kept:.0%} of any change in their parents' BMI (passed_on)"
        other = f"Under the manuscript's rule, where {manuscript}"
    parts = comparison.impact(year).set_index(["measure", "cohorts"])["difference"][measure]
    otherwise = comparison.inherited_under_the_other_rule(year)[MEASURES.index(measure)]
    inherited, instead = map(count_of_people, (parts.get(INHERITED, 0.0), otherwise))
    return [
        f"{own}. Inheritance then makes {inherited} of the change of {count_of_people(parts['all'])} in years lived "
        f"with obesity by {year}. {other}, it would make {instead}."
    ]


def _why_not_split(comparison: Comparison, year: int) -> str:
    base, other = comparison.base, comparison.other
    if differing_parameters(base, other):
        return "the scenarios differ in more than their interventions"
    differing = only_in(base, other) + only_in(other, base)
    if not (comparison.passing_nothing_on or any(each.entry.parameters for each in differing)):
        return "this scenario assumes that children do not inherit a shift in BMI"
    start = min(each.entry.from_year for each in differing)
    steps = [start <= step_year <= max(year, start) for step_year in comparison.years]
    if not comparison.cohorts["later"].at_steps[steps].any():
        return "everyone who is born later is reached too"
    return ""


def _changes(rows: pd.DataFrame) -> list[str]:
    return [amount_with_interval(*row) for row in rows[["difference", "low", "high"]].to_numpy()]


def answer(comparison: Comparison, selection: Selection, year: int) -> str:
    """What the change does to obesity, in one sentence."""
    row = comparison.difference_in(replace(selection, year=year), "obesity").iloc[0]
    people = comparison.impact(year).query("measure == 'people_with_obesity' and cohorts == 'all'").iloc[0]
    (change,) = with_interval([row["difference"]], [row["low"]], [row["high"]], points)
    simulated = "simulated " * (not comparison.base.is_projection)
    return (
        f"In {year}, obesity among {selection.who} would be {row['other']:.2%} instead of {row['base']:.2%}, a change "
        f"of {change.replace(' (', ' points (95% interval ')}; at all ages, the number of {simulated}people with "
        f"obesity would change by {amount_with_interval(people['difference'], people['low'], people['high'])}."
    )


def own_assumptions(comparison: Comparison) -> list[str]:
    """Those that the other scenario adds to the base's."""
    return [line for line in comparison.other.assumptions if line not in comparison.base.assumptions]
