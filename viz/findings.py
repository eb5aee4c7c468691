"""What a what-if found, as text for the terminal and the report; and what only repeats its inputs."""

import pandas as pd

from kinweight.batch.questions.changes import differing_parameters, only_in
from kinweight.batch.questions.comparison import Comparison
from kinweight.batch.questions.impact import GROUPS, MEASURES
from kinweight.batch.running.intervals import NOTABLE_CHANCE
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


def impact_summary(comparison: Comparison, year: int | None = None) -> tuple[int, pd.DataFrame]:
    """A row for each set of people and a column for each measure, as text, in a year. Only findings are in it."""
    year = comparison.years[-1] if year is None else year
    table, by_group = comparison.impact(year), comparison.impact_by_group(year)
    table = table[table["cohorts"].isin(cohorts_shown(comparison, year))]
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
    asked = {
        _COHORTS[name]: {"cohorts": name} for name in cohorts_shown(comparison, year) if name != "earlier"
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
        or any(each.bmi_mortality or each.obesity_hazard_ratio != 1 or each.bmi_fertility for each in rules)
        or {"bmi_mortality", "obesity_hazard_ratio", "bmi_fertility"} & comparison.base.uncertain.keys()
    )


def cohorts_shown(comparison: Comparison, year: int) -> list[str]:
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
